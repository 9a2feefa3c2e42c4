#include "rewriter/enforce/prepare/scans.h"

#include "base/text.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/prepare/hide.h"
#include "rewriter/enforce/prepare/mask.h"

// How the statement uses a range.
typedef struct Use {
    Range *range;
    Query *block; // whose FROM has it
    bool nullable;
    Vec columns; // of EXPR_COLUMN
} Use;

typedef struct Scans {
    Enforcer *e;
    Map by_range;
    Vec uses, writes;
    Vec twin_keys, twin_targets; // of Expr * and of Target, pair by pair
} Scans;

static Use *use_of(Scans *scans, Range *range) {
    Use *use = enforcer_map_get(&scans->by_range, range);
    if (!use) {
        use = ARENA_NEW(scans->e->arena, Use);
        use->range = range;
        enforcer_map_put(scans->e, &scans->by_range, range, use);
    }
    return use;
}

static void note_range(Scans *scans, Query *block, Range *range, bool nullable) {
    if (range->kind == RANGE_JOIN) {
        note_range(scans, block, range->left, nullable || range->join >= JOIN_RIGHT);
        note_range(scans, block, range->right,
                   nullable || range->join == JOIN_LEFT || range->join == JOIN_FULL);
        return;
    }
    if (range->in_constraint) // it sees the real table
        return;
    Use *use = use_of(scans, range);
    use->block = block;
    use->nullable = nullable;
    vec_push(scans->e->arena, &scans->uses, use);
}

// A key of GROUP BY that has a subquery must stay equal to its twin in the select list.
static void note_twins(Scans *scans, const Query *query) {
    VEC_EACH (const Expr, key, query->group) {
        if (!walk_has_kind(key, EXPR_SUBQUERY))
            continue;
        VEC_EACH (const Target, target, query->targets) {
            if (tree_equal(target->expr, key)) {
                vec_push(scans->e->arena, &scans->twin_keys, &query->group.items[key_at]);
                vec_push(scans->e->arena, &scans->twin_targets, target);
            }
        }
    }
}

static WalkStep note_block(Query *query, void *data) {
    Scans *scans = data;
    grouping_add_dependents(scans->e, query);
    // A subquery in HAVING may have to stay equal to a key, but the two could be wrapped
    // differently.
    if (walk_has_kind(query->having, EXPR_SUBQUERY) &&
        walk_has_kind(&(Expr){.kind = EXPR_ROW, .args = query->group}, EXPR_SUBQUERY))
        grouping_split(scans->e, query);
    note_twins(scans, query);
    VEC_EACH (Range, range, query->from)
        note_range(scans, query, range, false);
    if (tree_is_write(query))
        vec_push(scans->e->arena, &scans->writes, query);
    return WALK_INTO;
}

// Whether the node is a whole row that has no named type.
static bool is_anonymous_row(const Expr *expr) {
    if (expr->kind != EXPR_COLUMN || expr->index != COLUMN_WHOLE_ROW)
        return false;
    const Range *range = expr->range;
    if (range->kind != RANGE_FUNCTION)
        return tree_range_query(range) && !range->view;
    const RangeCall *first = range->calls.items[0];
    return !range->open &&
           (range->calls.count > 1 || range->ordinality || first->definitions.count);
}

// The binder writes the whole row of a join as (SELECT j FROM (SELECT <fields>) j). Returns that
// inner query, or NULL for any other node.
static const Query *fields_of_join(const Expr *expr) {
    const Range *range = expr->query && expr->query->from.count ? expr->query->from.items[0] : NULL;
    return range && range->query && range->query->exact_names ? range->query : NULL;
}

// Whether each type that the name could mean is composite. The catalog lacks those of temporary
// tables.
static bool is_composite(const Enforcer *e, const Type *type) {
    if (!type || type->array || type->category)
        return type && !type->array && type->category == 'C';
    VEC_EACH (const TypeDefinition, namesake, catalog_types_named(e->input->catalog, type->name))
        if ((!type->schema || text_equal(type->schema, namesake->schema)) &&
            namesake->type->category != 'C')
            return false;
    return !e->portable;
}

// Whether the node converts its operand number `index` to a composite type.
static bool wants_composite(const Enforcer *e, const Expr *expr, int index) {
    if (expr->kind != EXPR_CALL || !expr->function)
        return expr->kind == EXPR_CAST && is_composite(e, expr->type);
    VEC_EACH (const Routine, routine, expr->function->routines)
        if (index >= routine->arguments.count || !is_composite(e, routine->arguments.items[index]))
            return false;
    return true;
}

// PostgreSQL converts a whole row by listing its columns. It cannot do so once the row has been
// passed through another subquery, so they are listed here:  s::pair  ->  ROW(s.a, s.b)::pair
static void list_converted_rows(Enforcer *e, Expr *expr) {
    VEC_EACH (Expr, arg, expr->args) {
        const Query *join = fields_of_join(arg);
        if (!(join || is_anonymous_row(arg)) || !wants_composite(e, expr, arg_at))
            continue;
        Expr *row = expr->args.items[arg_at] = make_expr(e->arena, EXPR_ROW, (Vec){0});
        for (int i = 0; i < (join ? join->targets.count : tree_column_count(arg->range)); i++)
            vec_push(e->arena, &row->args,
                     join ? tree_target(join, i)->expr : make_column(e->arena, arg->range, i));
    }
}

static WalkStep note_column(Expr **place, void *data) {
    Scans *scans = data;
    list_converted_rows(scans->e, *place);
    if ((*place)->kind == EXPR_COLUMN)
        vec_push(scans->e->arena, &use_of(scans, (*place)->range)->columns, *place);
    return WALK_INTO;
}

// Gives the wrapper the columns that the statement uses, at their old positions. The gaps are
// filled with NULL, since the client may have no right to read the other columns.
static void pass_columns(Enforcer *e, const Use *use, Range *inner, Query *wrapper) {
    VEC_EACH (const Expr, column, use->columns) {
        while (wrapper->targets.count <= column->index)
            make_target(e->arena, wrapper, make_null(e->arena), NULL);
        if (column->index >= 0)
            *tree_target(wrapper, column->index) =
                (Target){make_column(e->arena, inner, column->index),
                         tree_column_name(inner, column->index)};
    }
}

// Moves the range's content into a new one, and makes it a subquery over that.
static Range *wrap(Enforcer *e, Use *use) {
    Range *range = use->range, *inner = arena_copy(e->arena, range, sizeof *range);
    Query *wrapper = make_select(e->arena, inner);
    inner->lateral = false;
    *range = (Range){.kind = RANGE_QUERY,
                     .position = -1,
                     .alias = range->alias ? range->alias : range->name,
                     .query = wrapper,
                     .lateral = range->lateral || range->kind == RANGE_FUNCTION};
    pass_columns(e, use, inner, wrapper);
    return inner;
}

// Builds the value of the whole row from the columns that `inner` has now, so that columns which
// are added to it later do not show.
static Expr *whole_row(Enforcer *e, Query *wrapper, Range *inner) {
    if (inner->kind == RANGE_TABLE)
        return make_column(e->arena, inner, COLUMN_WHOLE_ROW);
    Query *fields = make_select(e->arena, NULL);
    Vec values = {0};
    for (int i = 0; i < tree_column_count(inner); i++) {
        vec_push(e->arena, &values, make_column(e->arena, inner, i));
        make_target(e->arena, fields, values.items[i],
                    i < inner->aliases.count ? inner->aliases.items[i]
                                             : tree_column_name(inner, i));
    }
    if (inner->view)
        return make_cast(e->arena, make_expr(e->arena, EXPR_ROW, values),
                         tree_row_type(e->arena, inner->view));
    Range *row = make_query_range(e->arena, fields, NULL);
    fields->exact_names = row->lateral = true;
    vec_push(e->arena, &wrapper->from, row);
    return make_column(e->arena, row, COLUMN_WHOLE_ROW);
}

// Makes the whole row and system columns ordinary columns of the wrapper, and redirects their uses.
static void pass_special_columns(Enforcer *e, const Use *use, Range *inner) {
    Query *wrapper = use->range->query;
    Map passed = {0};
    VEC_EACH (Expr, column, use->columns) {
        if (column->index >= 0)
            continue;
        const char *key = column->text ? column->text : "";
        const Expr *earlier = map_get(&passed, key);
        column->index = earlier
                            ? earlier->index
                            : make_target(e->arena, wrapper,
                                          column->text ? make_system_column(e->arena, inner, key)
                                                       : whole_row(e, wrapper, inner),
                                          NULL);
        column->text = NULL;
        map_put(e->arena, &passed, key, column);
    }
}

static bool needs_separate_row(const Use *use) {
    const Query *query = tree_range_query(use->range);
    VEC_EACH (const Expr, column, use->columns)
        if (column->index == COLUMN_WHOLE_ROW)
            return query && !query->exact_names;
    return false;
}

static bool reads_other_range(const Expr *expr, const void *range) {
    return expr->kind == EXPR_COLUMN && expr->range != range;
}

static bool reads_index_of(const Expr *expr, const void *range) {
    return expr->range == range && layer_is_indexed(expr);
}

// The conditions to repeat behind the fence of HIDE. One that reads an outer row makes the backend
// scan the table again for each of those, instead of joining it once. That pays only with an index.
static Vec worth_pushing(Enforcer *e, const Use *use, Hiding *hiding) {
    const Range *range = use->range;
    Vec all = hide_pushable(hiding, use->block, use->range), own = {0};
    if (range->kind != RANGE_TABLE || range->relation->children.count || e->portable)
        return all;
    VEC_EACH (const Expr, conjunct, all) {
        if (walk_any(conjunct, reads_index_of, range))
            return all;
        if (!walk_any(conjunct, reads_other_range, range))
            vec_push(e->arena, &own, conjunct);
    }
    return own;
}

static void prepare(Enforcer *e, Use *use, Hiding *hiding) {
    const Relation *scanned = enforcer_scanned(use->range);
    bool hidden = scanned && hide_applies(e, scanned);
    bool fenced_in = hide_fences_in(hiding, use->block, use->range);
    if (!hidden && !fenced_in && !needs_separate_row(use) &&
        !(use->nullable && scanned && enforcer_has_slot(e, scanned)))
        return;
    Vec pushable = hidden && !use->nullable ? worth_pushing(e, use, hiding) : (Vec){0};
    Range *inner = wrap(e, use);
    pass_special_columns(e, use, inner);
    if (hidden)
        hide_scan(hiding, use->range, inner, pushable);
    use->range->query->fence |= fenced_in;
}

static Scans note_scans(Enforcer *e, Query *statement) {
    Scans scans = {.e = e};
    walk_query(&(Walker){.expr = note_column, .query = note_block, .data = &scans}, statement);
    return scans;
}

static void restore_twins(const Scans *scans) {
    for (int i = scans->twin_keys.count - 1; i >= 0; i--)
        *(Expr **)scans->twin_keys.items[i] =
            copy_expr(scans->e->arena, ((const Target *)scans->twin_targets.items[i])->expr);
}

// Under HIDE the scan may get a fence, inside this wrapper. So the conditions that could use an
// index there are repeated in the wrapper, unless they read a masked column.
static void prepare_masked(Enforcer *e, Use *use, Hiding *hiding) {
    if (!mask_is_read(e, &(Expr){.kind = EXPR_ROW, .args = use->columns}))
        return;
    bool hidden = hide_applies(e, enforcer_scanned(use->range));
    Vec pushable = hidden && !use->nullable ? worth_pushing(e, use, hiding) : (Vec){0};
    for (int i = pushable.count - 1; i >= 0; i--)
        if (mask_is_read(e, pushable.items[i]))
            vec_remove(&pushable, i);
    Range *inner = wrap(e, use);
    Query *wrapper = use->range->query;
    Copier copier = {.arena = e->arena};
    copy_redirect(&copier, use->range, inner);
    VEC_EACH (const Expr, conjunct, pushable)
        wrapper->where = make_and(e->arena, wrapper->where, copy_expr_with(&copier, conjunct));
    pass_special_columns(e, use, inner);
    mask_scan(e, wrapper);
}

void scans_mask(Enforcer *e, Query *statement) {
    Scans scans = note_scans(e, statement);
    Hiding everywhere = {.e = e, .fences.all_ranges = true};
    VEC_EACH (Use, use, scans.uses)
        prepare_masked(e, use, &everywhere);
    restore_twins(&scans);
    VEC_EACH (Query, write, scans.writes)
        mask_target(e, write);
}

void scans_prepare(Enforcer *e, Query *statement) {
    Scans scans = note_scans(e, statement);
    Hiding hiding = hide_begin(e, statement);
    VEC_EACH (Use, use, scans.uses)
        prepare(e, use, &hiding);
    hide_shield(&hiding);
    restore_twins(&scans);
    VEC_EACH (Query, write, scans.writes) {
        hide_target(&hiding, write);
        if (write != statement)
            hide_returned_statistics(&hiding, write);
    }
}
