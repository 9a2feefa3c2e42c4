#include "policy/session/depend.h"

#include "base/text.h"
#include "policy/session/body.h"
#include "policy/session/pin.h"
#include "policy/session/state.h"
#include "policy/session/supplied.h"
#include "policy/session/value_class.h"
#include "policy/session/view.h"
#include "sql/bind/bind.h"
#include "sql/catalog/extension.h"
#include "sql/tree/walk.h"

#include <string.h>

// Extensions that have no settings, and whose functions read none but through their arguments.
#define PLAIN_EXTENSIONS                                                                      \
    "btree_gin btree_gist citext cube earthdistance fuzzystrmatch hstore intarray isn ltree " \
    "pgcrypto seg sslinfo tablefunc unaccent uuid-ossp xml2"

typedef struct Search {
    Analyser *analyser;
    Dependence *found;
    bool pins;
    bool stored;  // the backend holds it as a tree, so its names and constants are settled
    Vec narrowed; // of Range: the scans of pg_settings that pick one setting by its name
} Search;

static unsigned class_of(const Search *search, const Expr *expr) {
    return value_class_of(search->analyser->scratch, search->analyser->catalog, expr);
}

static unsigned class_of_type(const Search *search, const Type *type) {
    return value_class_of_type(search->analyser->catalog, type);
}

// Returns the text of a string constant, also under casts to text. Else NULL.
static const char *constant_text(const Expr *expr) {
    while (expr->kind == EXPR_CAST && type_is(expr->type, "text name varchar") &&
           !expr->type->modifiers.count)
        expr = tree_arg(expr, 0);
    return expr->kind == EXPR_STRING ? expr->text : NULL;
}

// ---- Conversions

static void note_literal(Search *search, const Expr *expr, unsigned classes) {
    if ((expr->kind != EXPR_STRING && expr->kind != EXPR_SUPPLIED) || search->stored)
        return;
    unsigned reads = expr->supplied
                         ? supplied_note_classes(search->analyser, expr->supplied, classes)
                         : reads_of_literal(expr->text, classes);
    // The backend reads a literal when it prepares the statement, which may be long before a
    // condition can look at the session.
    search->found->reads |= reads | (reads ? READS_WHEN_PARSED : 0);
}

// Notes that these values are converted to one type, as in a comparison or a CASE.
static void note_meeting(Search *search, Vec exprs, unsigned classes) {
    VEC_EACH (const Expr, expr, exprs)
        classes |= class_of(search, expr);
    VEC_EACH (const Expr, expr, exprs)
        note_literal(search, expr, classes);
    bool rows = exprs.count && ((const Expr *)exprs.items[0])->kind == EXPR_ROW;
    if (classes & CLASS_ZONED && classes & CLASS_LOCAL && (exprs.count > 1 || rows))
        search->found->reads |= READS_TIME_ZONE;
    VEC_EACH (const Expr, expr, exprs)
        if (expr->kind == EXPR_ROW || expr->kind == EXPR_ARRAY)
            VEC_EACH (const Expr, field, expr->args)
                note_literal(search, field, classes);
}

static void note_cast(Search *search, const Expr *cast) {
    const Expr *operand = tree_arg(cast, 0);
    unsigned from = class_of(search, operand), to = class_of_type(search, cast->type);
    unsigned *reads = &search->found->reads;
    note_literal(search, operand, to);
    if (operand->kind == EXPR_ROW || operand->kind == EXPR_ARRAY)
        VEC_EACH (const Expr, item, operand->args)
            note_literal(search, item, to);
    if (type_is(cast->type, "regclass") && constant_text(operand))
        state_of_name(search->analyser, constant_text(operand), search->found);
    if (to & CLASS_TEXT && from != to)
        *reads |= reads_of_output(from);
    if (from & CLASS_TEXT && from != to)
        *reads |= reads_of_input(to);
    if ((from & CLASS_ZONED && to & (CLASS_LOCAL | CLASS_TIMETZ)) ||
        (from & CLASS_LOCAL && to & CLASS_ZONED))
        *reads |= READS_TIME_ZONE;
    if (from && (from ^ to) & CLASS_MONEY)
        *reads |= READS_LC_MONETARY;
    VEC_EACH (const Cast, own, catalog_casts(search->analyser->catalog))
        if (own->routine && !own->routine->builtin && type_same(own->target, cast->type) &&
            class_of_type(search, own->source) & from)
            depend_on_routine(search->analyser, own->routine, search->found);
}

// ---- Operators and functions

static void note_own_operators(Search *search, const Expr *op) {
    const char *schema = op->schema ? op->schema : "pg_catalog";
    VEC_EACH (const Operator, own, catalog_operators_named(search->analyser->catalog, op->text))
        if (!own->builtin && own->routine && !own->routine->builtin &&
            text_equal(own->schema, schema))
            depend_on_routine(search->analyser, own->routine, search->found);
}

static void note_operator(Search *search, const Expr *op) {
    note_own_operators(search, op);
    if (op->args.count < 2)
        return;
    const Expr *first = tree_arg(op, 0), *second = tree_arg(op, 1);
    unsigned left = class_of(search, first), right = class_of(search, second), both = left | right;
    unsigned *reads = &search->found->reads;
    if (text_equal(op->text, "||") && !(both & CLASS_CONTAINER)) {
        *reads |= both == CLASS_BYTEA ? 0 : reads_of_output(both);
        return;
    }
    note_meeting(search, op->args, 0);
    if (text_among(op->text, "+ -") && both & CLASS_TIMESTAMPTZ &&
        (both & CLASS_INTERVAL || !right))
        *reads |= READS_TIME_ZONE;
    // `text @@ query` parses the text with the default configuration.
    if (text_equal(op->text, "@@") && (left & CLASS_TEXT || !(both & ~CLASS_TEXT)))
        *reads |= READS_TEXT_SEARCH;
}

static void note_lookup(Search *search, const Expr *name) {
    Arena *arena = search->analyser->arena;
    const Expr *start = name;
    while (start->kind == EXPR_OP && text_equal(start->text, "||"))
        start = tree_arg(start, 0);
    const char *text = constant_text(start);
    if (text && start == name)
        dependence_add_setting(arena, search->found, text);
    else if (text && strchr(text, '.'))
        dependence_add_prefix(arena, search->found, text);
    else
        search->found->reads |= READS_OPAQUE | READS_EVERY_SETTING;
}

// Narrows what a formatting function reads by its pattern, if that is a constant.
static unsigned by_pattern(Search *search, const Expr *call, unsigned reads) {
    bool formats = text_equal(call->text, "format");
    const char *text = call->args.count > !formats ? constant_text(tree_arg(call, !formats)) : NULL;
    if (formats)
        return reads | (!text || strchr(text, 'I') ? READS_QUOTING : 0);
    if (!text || !(reads & READS_LC_TIME))
        return reads;
    const char *pattern = text_lower(search->analyser->scratch, text);
    bool dates = !text_equal(call->text, "to_number") &&
                 class_of(search, tree_arg(call, 0)) & ~(CLASS_PLAIN | CLASS_FLOAT);
    if (dates || !strpbrk(pattern, "dgls"))
        reads &= ~(unsigned)(READS_LC_NUMERIC | READS_LC_MONETARY);
    if (strstr(pattern, "tz"))
        reads |= READS_ABBREVIATIONS;
    return strstr(pattern, "tm") ? reads : reads & ~(unsigned)READS_LC_TIME;
}

static void note_state(Search *search, const Expr *call, const Routine *builtin) {
    Vec strings = {0};
    bool first_is_constant = false;
    VEC_EACH (const Expr, arg, call->args) {
        bool is_name = arg->kind == EXPR_CAST && type_is(arg->type, "regclass");
        const char *text = constant_text(is_name ? tree_arg(arg, 0) : arg);
        if (text)
            vec_push(search->analyser->scratch, &strings, text);
        first_is_constant |= text && arg_at == 0;
    }
    state_of_call(search->analyser, builtin, strings, first_is_constant, search->found);
}

static void note_overload(Search *search, const Expr *call, const Routine *routine) {
    unsigned given = 0, handled = class_of_type(search, routine->result);
    VEC_EACH (const Expr, arg, call->args) {
        const Type *type =
            arg_at < routine->arguments.count ? routine->arguments.items[arg_at] : NULL;
        unsigned has = class_of(search, arg);
        bool typed = type && !text_starts_with(type->name, "any") && arg->kind != EXPR_NAMED_ARG;
        unsigned wanted = typed ? class_of_type(search, type) : 0;
        given |= has;
        handled |= wanted;
        if (arg->kind == EXPR_NAMED_ARG && !routine->builtin)
            VEC_EACH (const Type, any, routine->arguments)
                wanted |= class_of_type(search, any);
        note_literal(search, arg->kind == EXPR_NAMED_ARG ? tree_arg(arg, 0) : arg, wanted);
        if (wanted & CLASS_ZONED && has & CLASS_LOCAL && !(has & CLASS_ZONED))
            search->found->reads |= READS_TIME_ZONE;
        if (wanted & CLASS_OBJECT && has & CLASS_TEXT)
            search->found->reads |= READS_SEARCH_PATH;
    }
    if (routine->arguments.count > 1 &&
        text_starts_with(((const Type *)routine->arguments.items[1])->name, "any") &&
        !routine->variadic)
        note_meeting(search, call->args, 0);
    if (!routine->builtin) {
        // hstore(row) and ST_AsGeoJSON(row) print the row's fields, whatever their volatility says.
        if (routine->extension && routine->arguments.count &&
            type_is(routine->arguments.items[0], "record"))
            search->found->reads |= reads_of_output(given);
        depend_on_routine(search->analyser, routine, search->found);
        return;
    }
    note_state(search, call, routine);
    unsigned reads = by_pattern(search, call, reads_of_builtin(routine));
    const char *first = call->args.count ? constant_text(tree_arg(call, 0)) : NULL;
    if (reads & READS_ZONED && handled & CLASS_ZONED && !text_equal(first, "epoch") &&
        !(text_equal(call->text, "date_trunc") && call->args.count == 3))
        reads |= READS_TIME_ZONE;
    if (reads & READS_PRINTS)
        reads |= reads_of_output(given);
    if (text_equal(call->text, "timezone") &&
        (!first || (!strchr(first, '/') && !text_equal(first, "UTC"))))
        reads |= READS_ABBREVIATIONS;
    search->found->reads |= reads & ~(unsigned)(READS_ZONED | READS_PRINTS);
}

static void note_call(Search *search, const Expr *call) {
    Analyser *analyser = search->analyser;
    const char *schema = call->schema ? call->schema : "pg_catalog";
    const Function *function = catalog_function(analyser->catalog, schema, call->text);
    if (text_equal(call->text, "current_setting") && call->args.count)
        note_lookup(search, tree_arg(call, 0));
    bool resolved = false;
    if (function)
        VEC_EACH (const Routine, routine, function->routines)
            if (value_class_fits(analyser->scratch, analyser->catalog, routine, call)) {
                note_overload(search, call, routine);
                resolved = true;
            }
    // A call such as text(x) may be a cast, for which no function need exist.
    const TypeDefinition *type = catalog_type(analyser->catalog, schema, call->text);
    if (type && call->args.count == 1)
        note_cast(search, &(Expr){.kind = EXPR_CAST, .args = call->args, .type = type->type});
    else if (!resolved)
        search->found->reads |= READS_OPAQUE;
}

// ---- Trees

static void note_case(Search *search, const Expr *expr) {
    Vec results = {0}, tests = {0};
    VEC_EACH (const Expr, arg, expr->args) {
        bool is_result = arg_at == expr->args.count - 1 ||
                         (arg_at >= expr->simple && (arg_at - expr->simple) % 2 == 1);
        vec_push(search->analyser->scratch, is_result ? &results : &tests, arg);
    }
    note_meeting(search, results, 0);
    note_meeting(search, tests, 0);
}

// A column of a view that is a source counts, unless the view only passes on a table's column.
static void note_column(Search *search, const Expr *column) {
    Analyser *analyser = search->analyser;
    const Relation *view = column->range->relation;
    if (view && view->builtin && text_equal(view->name, "pg_stat_activity") &&
        (column->index < 0 || text_equal(tree_column_name(column->range, column->index), "query")))
        search->found->unsteady = "pg_stat_activity.query";
    if (column->range->kind != RANGE_ROW || !view || view->kind != RELATION_VIEW)
        return;
    const Query *query = view->definition
                             ? bind_view(analyser->scratch, analyser->catalog, view, &(Error){0})
                             : NULL;
    const Expr *value =
        query && column->index >= 0 ? tree_target(query, column->index)->expr : NULL;
    if (!value || value->kind != EXPR_COLUMN || !value->range->relation ||
        value->range->relation->kind == RELATION_VIEW)
        depend_on_relation(analyser, view, search->found);
}

// Values without an order are told apart by their text, in which rounded floats would look alike.
static void note_single(Search *search, const Expr *value) {
    if (value->type && !value->type->ordered)
        search->found->reads |= reads_of_output(class_of(search, value) & CLASS_FLOAT);
}

static void note_node(Search *search, const Expr *expr) {
    Arena *scratch = search->analyser->scratch;
    switch (expr->kind) {
    case EXPR_KEYWORD:
        search->found->reads |= reads_of_keyword(expr->text);
        break;
    case EXPR_COLUMN:
        note_column(search, expr);
        break;
    case EXPR_CAST:
        note_cast(search, expr);
        break;
    case EXPR_OP:
    case EXPR_QUANTIFIED:
        note_operator(search, expr);
        break;
    case EXPR_CALL:
        note_call(search, expr);
        break;
    case EXPR_CASE:
        note_case(search, expr);
        break;
    case EXPR_ARRAY:
    case EXPR_BETWEEN:
    case EXPR_DISTINCT:
    case EXPR_FORM:
    case EXPR_IN:
        note_meeting(search, expr->args, 0);
        break;
    case EXPR_SUBQUERY:
        if (expr->args.count) {
            Expr value = {.kind = EXPR_SUBQUERY, .query = expr->query};
            note_meeting(search, VEC_OF(scratch, tree_arg(expr, 0), &value), 0);
            if (expr->text)
                note_own_operators(search, expr);
        }
        break;
    case EXPR_SINGLE:
        note_single(search, tree_arg(expr, 0));
        break;
    case EXPR_FIELD: // it may be a call
        search->found->reads |= expr->function ? READS_OPAQUE : 0;
        break;
    case EXPR_SYNTAX:
        search->found->reads |=
            READS_OPAQUE & ~(unsigned)(READS_CUSTOM | READS_ROLE | READS_ANY_NAME);
        break;
    default: // the other kinds convert nothing, and call nothing
        break;
    }
}

// Opens a view that reads the time zone, if that lets pin.h write the zone out everywhere in it.
static bool pin_view(Search *search, Range *range) {
    Analyser *analyser = search->analyser;
    Dependence closed = {0}, opened = {0};
    depend_on_relation(analyser, range->relation, &closed);
    Query *query = closed.reads & READS_TIME_ZONE ? view_open(analyser, range->relation) : NULL;
    Expr *holder = &(Expr){.kind = EXPR_SUBQUERY, .query = query};
    if (query)
        depend_on_expr(analyser, &holder, true, &opened);
    if (!query || opened.reads & READS_TIME_ZONE)
        return false;
    dependence_merge(analyser->arena, search->found, &opened);
    range->kind = RANGE_QUERY;
    range->query = query;
    range->view = range->relation;
    range->relation = NULL;
    return true;
}

static WalkStep visit_range(Range **place, void *data) {
    Search *search = data;
    if (search->pins && (*place)->kind == RANGE_TABLE &&
        (*place)->relation->kind == RELATION_VIEW && pin_view(search, *place))
        return WALK_PAST;
    if ((*place)->kind == RANGE_TABLE && !vec_has(search->narrowed, *place))
        depend_on_relation(search->analyser, (*place)->relation, search->found);
    return WALK_INTO;
}

// Recognises `FROM pg_settings WHERE name = 'x'`, which reads one setting.
static void narrow_settings(Search *search, const Query *query) {
    Vec conjuncts = {0};
    tree_conjuncts(search->analyser->scratch, query->where, &conjuncts);
    VEC_EACH (const Expr, test, conjuncts) {
        if (test->kind != EXPR_OP || test->args.count != 2 || !text_equal(test->text, "="))
            continue;
        const Expr *column = tree_arg(test, 0);
        const char *name = constant_text(tree_arg(test, 1));
        const Relation *view = column->kind == EXPR_COLUMN ? column->range->relation : NULL;
        if (name && view && view->builtin && text_equal(view->name, "pg_settings") &&
            column->index == 0 && vec_has(query->from, column->range)) {
            dependence_add_setting(search->analyser->arena, search->found, name);
            vec_push(search->analyser->scratch, &search->narrowed, column->range);
        }
    }
}

static void gather_column(Arena *arena, const Query *query, int index, Vec *values) {
    if (query->kind == QUERY_SET) {
        gather_column(arena, query->left, index, values);
        gather_column(arena, query->right, index, values);
    } else if (query->kind == QUERY_SELECT) {
        vec_push(arena, values, tree_target(query, index)->expr);
    }
    VEC_EACH (const Expr, row, query->rows)
        vec_push(arena, values, tree_arg(row, index));
}

static WalkStep visit_query(Query *query, void *data) {
    Search *search = data;
    narrow_settings(search, query);
    for (int i = 0; query->kind != QUERY_SELECT && i < query->targets.count; i++) {
        Vec values = {0};
        gather_column(search->analyser->scratch, query, i, &values);
        note_meeting(search, values, 0);
    }
    return WALK_INTO;
}

// Visits the children first, because a pin replaces a node by a tree that needs no visit.
static WalkStep visit_expr(Expr **place, void *data) {
    Search *search = data;
    walk_expr_children(&(Walker){visit_expr, visit_range, visit_query, search}, *place);
    if (!search->pins || !pin_node(search->analyser, place, search->found))
        note_node(search, *place);
    return WALK_PAST;
}

void depend_on_expr(Analyser *analyser, Expr **expr, bool pins, Dependence *found) {
    visit_expr(expr, &(Search){.analyser = analyser, .found = found, .pins = pins});
}

// ---- Objects of the catalog

typedef void Analysis(Analyser *analyser, const void *object, Dependence *found);

// Analyses each object once. A result is not kept if a cycle cut it short.
static void analyse_once(Analyser *analyser, const void *object, Analysis *analyse,
                         Dependence *found) {
    Dependence *own = map_get_bytes(&analyser->known, &object, sizeof object);
    if (!own && vec_has(analyser->active, object)) {
        analyser->cycles++;
        return;
    }
    if (!own) {
        int cycles = analyser->cycles;
        own = ARENA_NEW(analyser->arena, Dependence);
        vec_push(analyser->arena, &analyser->active, object);
        analyse(analyser, object, own);
        analyser->active.count--;
        if (analyser->cycles == cycles || !analyser->active.count)
            *map_place(analyser->arena, &analyser->known, &object, sizeof object) = own;
    }
    dependence_merge(analyser->arena, found, own);
}

static void analyse_row_security(Analyser *analyser, const Relation *table, Dependence *found) {
    found->reads |= READS_ROLE | READS_SESSION_USER;
    Vec conditions = fresh_select(
        &analyser->fresh,
        arena_printf(analyser->scratch,
                     "SELECT pg_catalog.pg_get_expr(polqual, polrelid) FROM pg_catalog.pg_policy"
                     " WHERE polrelid = %u AND polcmd IN ('r', '*') AND polqual IS NOT NULL",
                     table->oid));
    VEC_EACH (const char, condition, conditions)
        body_of_condition(analyser, condition, table, found);
}

static void analyse_relation(Analyser *analyser, const void *object, Dependence *found) {
    const Relation *relation = object;
    if (relation->row_security)
        analyse_row_security(analyser, relation, found);
    if (relation->kind != RELATION_VIEW)
        return;
    if (relation->builtin || !relation->definition) {
        found->reads |= relation->builtin ? reads_of_builtin_view(relation) : READS_OPAQUE;
        return;
    }
    Query *query = bind_view(analyser->scratch, analyser->catalog, relation, &(Error){0});
    Search search = {.analyser = analyser, .found = found, .stored = true};
    if (query)
        walk_query(&(Walker){visit_expr, visit_range, visit_query, &search}, query);
    else
        body_of_condition(analyser, relation->definition, relation, found);
}

void depend_on_relation(Analyser *analyser, const Relation *relation, Dependence *found) {
    if (relation->builtin)
        state_of_relation(analyser, relation, found);
    if (relation->row_security || relation->kind == RELATION_VIEW)
        analyse_once(analyser, relation, analyse_relation, found);
}

static void analyse_compiled(Analyser *analyser, const Routine *routine, Dependence *found) {
    Arena *arena = analyser->arena;
    if (extension_class(routine) == EXTENSION_READS) // the SQL that it runs may read anything
        found->reads |= READS_OPAQUE;
    if (extension_class(routine) == EXTENSION_SETS) // it also reports its setting
        dependence_add_setting(arena, found, extension_setting(routine));
    if (routine->volatility == 'i' || text_among(routine->extension, PLAIN_EXTENSIONS))
        return;
    if (text_equal(routine->extension, "pg_trgm")) {
        const char *kind = strstr(routine->name, "strict") ? "strict_word_"
                           : strstr(routine->name, "word") ? "word_"
                                                           : "";
        dependence_add_setting(arena, found,
                               arena_printf(arena, "pg_trgm.%ssimilarity_threshold", kind));
    } else if (routine->extension) {
        dependence_add_prefix(arena, found, arena_printf(arena, "%s.", routine->extension));
    } else {
        found->reads |= READS_OPAQUE;
    }
}

static void analyse_routine(Analyser *analyser, const void *object, Dependence *found) {
    const Routine *routine = object;
    VEC_EACH (const Routine, helper, routine->helpers)
        if (!helper->builtin)
            depend_on_routine(analyser, helper, found);
    if (routine->aggregate)
        return;
    if (text_among(routine->language, "c internal"))
        analyse_compiled(analyser, routine, found);
    else if (text_among(routine->language, "sql plpgsql") && routine->body)
        body_of_routine(analyser, routine, found);
    else
        *found = (Dependence){.reads = READS_OPAQUE, .unseen = routine->name};
    dependence_remove_own(found, routine);
    // The caller evaluates the arguments' defaults, under its own settings.
    if (routine->defaults)
        body_of_condition(analyser, routine->defaults, NULL, found);
}

void depend_on_routine(Analyser *analyser, const Routine *routine, Dependence *found) {
    analyse_once(analyser, routine, analyse_routine, found);
}

// A float's digits matter to any UDF. Another column's text matters if the UDF names the column,
// since the value itself is the same however it is printed.
static void note_json(Analyser *analyser, const Routine *udf, const Range *row, Dependence *found) {
    VEC_EACH (const Column, column, row->relation->columns) {
        unsigned classes = value_class_of_type(analyser->catalog, column->type);
        bool named =
            !udf->body || strstr(udf->body, arena_printf(analyser->scratch, "'%s'", column->name));
        found->reads |=
            reads_of_output(named ? classes : classes & CLASS_FLOAT) & ~(unsigned)READS_DATE_OUTPUT;
    }
}

void depend_on_udf(Analyser *analyser, const Policy *policy, Dependence *found) {
    const Function *udf = catalog_function(analyser->catalog, policy->udf_schema, policy->udf_name);
    Dependence own = {0};
    VEC_EACH (const Routine, routine, udf->routines) {
        depend_on_routine(analyser, routine, &own);
        VEC_EACH (const Source, source, policy->sources)
            note_json(analyser, routine, source->row, &own);
        if (policy->sink)
            note_json(analyser, routine, policy->sink, &own);
    }
    // A UDF that takes a lock must be able to see whether its snapshot is older than that lock.
    int isolation = vec_find_text(own.settings, "transaction_isolation");
    if (isolation >= 0)
        vec_remove(&own.settings, isolation);
    // What it does with its own locks, sequences and catalog lookups is no part of a verdict.
    own.unsteady = NULL;
    own.states &= STATE_SEED;
    own.relations = (Vec){0};
    dependence_merge(analyser->arena, found, &own);
}
