// Binds expressions and select lists. It names output columns, expands stars, and finds the query
// that each aggregate belongs to.
#include "sql/bind/private.h"

#include "base/text.h"
#include "sql/parse/older.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/walk.h"

#include <ctype.h>
#include <string.h>

// ---- Column names

// Returns the node that PostgreSQL names an output column after, or NULL. `weak` is set if that is
// only a fallback: a cast is named after its type, and a CASE is named "case".
static const Expr *naming_node(const Expr *expr, bool *weak) {
    const Expr *inner = NULL;
    *weak = false;
    switch (expr->kind) {
    case EXPR_COLLATE:
    case EXPR_SUBSCRIPT:
        return naming_node(tree_arg(expr, 0), weak);
    case EXPR_CAST:
    case EXPR_CASE:
        inner = naming_node(tree_arg(expr, expr->args.count - 1), weak);
        if (inner && !*weak)
            return inner;
        *weak = true;
        return expr;
    case EXPR_SUBQUERY:
        return expr->sublink == SUBLINK_ANY || expr->sublink == SUBLINK_ALL ? NULL : expr;
    case EXPR_SYNTAX:
    case EXPR_FIELD:
    case EXPR_CALL:
    case EXPR_FORM:
    case EXPR_KEYWORD:
        return expr->text ? expr : NULL;
    case EXPR_NAME:
        return expr->names.count ? expr : NULL;
    case EXPR_ARRAY:
    case EXPR_ROW:
        return expr;
    default:
        return NULL;
    }
}

static const char *keyword_name(Arena *arena, const char *keyword) {
    char *name = arena_strndup(arena, keyword, strcspn(keyword, "("));
    for (char *c = name; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return name;
}

static const char *name_after(Arena *arena, const Expr *node) {
    switch (node ? node->kind : EXPR_NULL) {
    case EXPR_NULL:
        return "?column?";
    case EXPR_NAME:
        return node->names.items[node->names.count - 1];
    case EXPR_CAST:
        return node->type->name;
    case EXPR_CASE:
        return "case";
    case EXPR_ARRAY:
        return "array";
    case EXPR_ROW:
        return "row";
    case EXPR_FORM:
    case EXPR_KEYWORD:
        return keyword_name(arena, node->text);
    case EXPR_SUBQUERY:
        if (node->sublink != SUBLINK_SCALAR)
            return node->sublink == SUBLINK_EXISTS ? "exists" : "array";
        return node->query->targets.count && tree_target(node->query, 0)->name
                   ? tree_target(node->query, 0)->name
                   : "?column?";
    default:
        return node->text;
    }
}

const char *bind_column_name(Arena *arena, const Expr *expr) {
    bool weak = false;
    return name_after(arena, naming_node(expr, &weak));
}

// ---- Fields of composite values

const Vec *bind_composite_columns(const Binder *binder, const Type *type) {
    type = type_base(type);
    if (!type || type->array || (type->category && type->category != 'C'))
        return NULL;
    const Relation *relation = NULL;
    Error ignored = {0};
    if (type->schema)
        relation = catalog_relation(binder->catalog, type->schema, type->name);
    else if (binder->resolve)
        relation = binder->resolve(binder->data, NULL, type->name, &ignored);
    return relation ? &relation->columns : NULL;
}

static const Vec *columns_of(const Binder *binder, const Expr *value) {
    if (value->kind == EXPR_CALL && value->function && value->function->columns.count > 1)
        return &value->function->columns;
    // These return the type of their first argument.
    if (value->kind == EXPR_CALL && value->args.count &&
        !(value->function && bind_composite_columns(binder, value->function->result)) &&
        text_among(value->text, "json_populate_record jsonb_populate_record populate_record "
                                "lag lead first_value last_value nth_value"))
        value = tree_arg(value, 0);
    return bind_composite_columns(binder, infer_type(binder->arena, value));
}

// The names of a value's fields, if they are known.
static bool field_names(const Binder *binder, const Expr *value, Vec *names) {
    while (value->kind == EXPR_COLUMN && value->index >= 0) {
        const Query *query = tree_range_query(value->range);
        if (!query || query->kind != QUERY_SELECT || value->index >= query->targets.count)
            break;
        value = tree_target(query, value->index)->expr;
    }
    if (value->kind == EXPR_COLUMN && value->index == COLUMN_WHOLE_ROW) {
        const Range *range = value->range;
        for (int i = 0; i < tree_column_count(range); i++)
            vec_push(binder->arena, names,
                     i < range->aliases.count && !range->relation ? range->aliases.items[i]
                                                                  : tree_column_name(range, i));
        return !range->open && (range->kind != RANGE_FUNCTION || names->count > 1);
    }
    for (int i = 0; value->kind == EXPR_ROW && i < value->args.count; i++)
        vec_push(binder->arena, names, arena_printf(binder->arena, "f%d", i + 1));
    const Vec *columns = columns_of(binder, value);
    for (int i = 0; columns && i < columns->count; i++)
        vec_push(binder->arena, names, ((const Column *)columns->items[i])->name);
    return columns || value->kind == EXPR_ROW;
}

// Turns (q).a into q.a if q is a subquery. Once the rewriter has wrapped q in further subqueries,
// the backend could not work out the type of its whole row.
static void read_field_directly(Arena *arena, Expr *field, int index) {
    const Expr *row = tree_arg(field, 0);
    int position = field->position;
    if (row->kind != EXPR_COLUMN || row->index != COLUMN_WHOLE_ROW || !tree_range_query(row->range))
        return;
    *field = *make_column(arena, row->range, index);
    field->position = position;
}

// Appends a target to `holder` for each field of (x).*.
static void expand_fields(Scope *scope, Expr *star, Query *holder) {
    Arena *arena = scope->binder->arena;
    bind_exprs(scope, star->args);
    Vec names = {0};
    if (scope_failed(scope) || !field_names(scope->binder, tree_arg(star, 0), &names)) {
        error_refuse(scope->binder->error, "Name the fields that you want.",
                     "the fields of this value are not known, so .* cannot be expanded");
        error_at(scope->binder->error, star->position);
        return;
    }
    VEC_EACH (const char, name, names) {
        if (scope_failed(scope))
            return;
        Expr *field = copy_expr(arena, star);
        field->star = false;
        field->text = name;
        read_field_directly(arena, field, name_at);
        make_target(arena, holder, field, name);
    }
}

// Binds (x).f. If x has no such field, PostgreSQL calls f(x). That is refused where f may be an
// aggregate or return a set, because the rewriter would take the call for a plain field.
static void bind_field(Scope *scope, Expr *expr) {
    Binder *binder = scope->binder;
    bind_exprs(scope, expr->args);
    Vec names = {0};
    if (scope_failed(scope) || expr->star)
        return;
    field_names(binder, tree_arg(expr, 0), &names);
    int index = vec_find_text(names, expr->text);
    if (index >= 0) {
        read_field_directly(binder->arena, expr, index);
        return;
    }
    expr->function = catalog_function(binder->catalog, NULL, expr->text);
    if (expr->function && (expr->function->aggregate || expr->function->returns_set)) {
        error_refuse(binder->error,
                     "Write a call as f(x). For a field, cast the value to its type.",
                     "\".%s\" may be a field or a call of %s()", expr->text, expr->text);
        error_at(binder->error, expr->position);
    }
}

// ---- Lists

static void add_bound_target(Scope *scope, Target *target, Query *holder) {
    Expr *expr = target->expr;
    if (expr->star && expr->kind == EXPR_NAME) {
        scope_expand(scope, expr, &holder->targets);
    } else if (expr->star && expr->kind == EXPR_FIELD) {
        expand_fields(scope, expr, holder);
    } else {
        // The naming node is found before binding, which replaces a column's name. Its name is read
        // afterwards, because a scalar subquery has one only then.
        bool weak = false;
        const Expr *node = naming_node(expr, &weak);
        if (!target->name && node && node->kind == EXPR_FIELD)
            target->name = node->text; // binding may make it a plain column
        bind_expr(scope, &target->expr);
        if (!target->name)
            target->name = name_after(scope->binder->arena, node);
        vec_push(scope->binder->arena, &holder->targets, target);
    }
}

void bind_targets(Scope *scope, Vec *targets) {
    Query holder = {0};
    VEC_EACH (Target, target, *targets)
        if (!scope_failed(scope))
            add_bound_target(scope, target, &holder);
    *targets = holder.targets;
    if (targets->count > TREE_MOST_COLUMNS)
        BIND_FAIL(scope, -1, "54011", "target lists can have at most %d entries",
                  TREE_MOST_COLUMNS);
}

static void bind_row(Scope *scope, Expr *row) {
    Vec values = {0};
    VEC_EACH (Expr, arg, row->args) {
        if (scope_failed(scope))
            return;
        Query expanded = {0};
        if (arg->star && (arg->kind == EXPR_NAME || arg->kind == EXPR_FIELD)) {
            add_bound_target(scope, &(Target){arg, NULL}, &expanded);
        } else {
            bind_expr(scope, &arg);
            vec_push(scope->binder->arena, &values, arg);
        }
        VEC_EACH (const Target, target, expanded.targets)
            vec_push(scope->binder->arena, &values, target->expr);
    }
    row->args = values;
}

// ---- Calls

// Replaces a reference to a WINDOW clause by a copy of it, not yet bound.
static void inline_window(Scope *scope, Window *window, int position) {
    Vec clauses = scope->query ? scope->query->windows : (Vec){0};
    bool whole = window->name != NULL;
    const char *name = whole ? window->name : window->base;
    for (int i = clauses.count - 1; name && i >= 0; i--) {
        if (!text_equal(((const Window *)clauses.items[i])->name, name))
            continue;
        Window *base = copy_expr(scope->binder->arena, &(Expr){.window = clauses.items[i]})->window;
        if (whole) {
            *window = *base;
        } else if (window->partition.count || base->frame ||
                   (window->order.count && base->order.count)) {
            BIND_FAIL(scope, position, "42P20", "cannot override a clause of window \"%s\"", name);
        } else {
            window->partition = base->partition;
            window->order = window->order.count ? window->order : base->order;
        }
        whole = false;
        name = base->base;
    }
    if (name)
        BIND_FAIL(scope, position, "42704", "window \"%s\" does not exist", name);
    window->name = window->base = NULL;
}

static WalkStep bind_node(Expr **place, void *data);

// Binds an aggregate's arguments and sets its owner. That is the innermost query whose columns it
// uses, or else the query that it is written in.
static void bind_aggregate(Scope *scope, Expr *call) {
    int depth = 0;
    for (const Scope *at = scope; at; at = at->parent)
        depth++;
    if (call->within_group)
        bind_exprs(scope, call->args);
    int *hits = ARENA_ARRAY(scope->binder->arena, int, depth), *next = hits;
    for (const Scope *at = scope; at; at = at->parent)
        *next++ = at->hits;
    if (!call->within_group)
        bind_exprs(scope, call->args);
    bind_exprs(scope, call->order);
    bind_expr(scope, &call->filter);

    Scope *owner = scope;
    while (owner && owner->hits == *hits++)
        owner = owner->parent;
    owner = owner ? owner : scope;
    call->owner = owner->query;
    call->over_bag = !owner->query;
    if (owner->query)
        owner->query->aggregated = true;
}

static WalkStep bind_call(Scope *scope, Expr *call) {
    call->function = catalog_function(scope->binder->catalog, call->schema, call->text);
    if (call->window) {
        inline_window(scope, call->window, call->position);
        return WALK_INTO;
    }
    if (!(call->function && call->function->aggregate) && !call->star && !call->distinct &&
        !call->filter && call->order.count == 0)
        return WALK_INTO;
    bind_aggregate(scope, call);
    // Without RETURNING, JSON_ARRAYAGG and JSON_OBJECTAGG make jsonb out of jsonb.
    for (int i = 0;
         call->names.count && !call->type && !scope_failed(scope) && i < call->args.count; i++)
        if (type_is(infer_type(scope->binder->arena, tree_arg(call, i)), "jsonb"))
            call->type = type_builtin(scope->binder->arena, "jsonb");
    return WALK_PAST;
}

// A policy is read before the server's version is known. To an older server, json_value(a, b) and
// its like are ordinary calls, if they have no clause of SQL/JSON.
static bool is_older_call(const Binder *binder, const Expr *expr) {
    if (expr->kind != EXPR_SYNTAX || !expr->text || !*(const char *)expr->names.items[0] ||
        !older_lacks_keyword(catalog_server_version(binder->catalog), expr->text,
                             strlen(expr->text)))
        return false;
    VEC_EACH (const char, piece, expr->names) {
        const char *punctuation = piece + (piece_at ? 0 : strlen(expr->text));
        if (punctuation[strspn(punctuation, "(, )")])
            return false;
    }
    return true;
}

static void bind_sublink(Scope *scope, Expr *expr) {
    bind_subquery(scope->binder, scope, expr->query, NULL);
    bind_exprs(scope, expr->args);
    const Expr *tested = expr->args.count ? tree_arg(expr, 0) : NULL;
    int count = expr->query->targets.count,
        wanted = tested && tested->kind == EXPR_ROW ? tested->args.count : 1;
    if (count == wanted || expr->is_row || expr->sublink == SUBLINK_EXISTS)
        return;
    BIND_FAIL(scope, expr->position, SQLSTATE_SYNTAX, "subquery %s",
              !tested          ? "must return only one column"
              : count > wanted ? "has too many columns"
                               : "has too few columns");
}

// Gives the binder's `pin_schema` to a function, operator, type or collation that has no schema.
static void pin_names(const Binder *binder, Expr *expr) {
    if (expr->kind == EXPR_CAST && !expr->type->schema) {
        Type *type = arena_copy(binder->arena, expr->type, sizeof *type);
        type->schema = binder->pin_schema;
        expr->type = type;
    }
    bool named = expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED ||
                 expr->kind == EXPR_CALL || expr->kind == EXPR_COLLATE || expr->kind == EXPR_SORT ||
                 expr->kind == EXPR_SUBQUERY;
    if (named && expr->text && !expr->schema)
        expr->schema = binder->pin_schema;
}

static WalkStep bind_node(Expr **place, void *data) {
    Scope *scope = data;
    Expr *expr = *place;
    if (scope_failed(scope))
        return WALK_STOP;
    if (is_older_call(scope->binder, expr))
        *expr = (Expr){EXPR_CALL, expr->position, .text = expr->text, .args = expr->args,
                       .in_constraint = expr->in_constraint};
    if (scope->binder->pin_schema)
        pin_names(scope->binder, expr);
    switch (expr->kind) {
    case EXPR_NAME:
        expr = scope_resolve(scope, expr);
        if (expr && expr->kind == EXPR_CALL) // t.f stood for f(t)
            bind_expr(scope, &expr);
        *place = expr ? expr : make_null(scope->binder->arena);
        return WALK_PAST;
    case EXPR_NUMBER:
    case EXPR_STRING:
        if (expr->literal)
            expr->literal->plain = true;
        return WALK_PAST;
    case EXPR_CALL:
        return bind_call(scope, expr);
    case EXPR_FORM:
        if (!text_equal(expr->text, "GROUPING"))
            return WALK_INTO;
        bind_aggregate(scope, expr);
        return WALK_PAST;
    case EXPR_ROW:
        bind_row(scope, expr);
        return WALK_PAST;
    case EXPR_FIELD:
        bind_field(scope, expr);
        return WALK_PAST;
    case EXPR_SUBQUERY:
        bind_sublink(scope, expr);
        return WALK_PAST;
    default:
        return WALK_INTO;
    }
}

void bind_expr(Scope *scope, Expr **place) {
    walk_expr(&(Walker){.expr = bind_node, .data = scope}, place);
}

void bind_exprs(Scope *scope, Vec exprs) {
    walk_exprs(&(Walker){.expr = bind_node, .data = scope}, exprs);
}
