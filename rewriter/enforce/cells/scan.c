#include "rewriter/enforce/cells/scan.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "sql/tree/infer.h"

#define EXACT_TYPES \
    "bool int2 int4 int8 oid money date time timetz timestamp timestamptz uuid bytea inet cidr"

Range *scan_source(const Policy *policy) {
    return ((const Source *)policy->sources.items[0])->row;
}

const CellKey *scan_key(const Policy *policy, int column) {
    VEC_EACH (const CellKey, key, policy->keys)
        if (text_equal(key->column, tree_column_name(scan_source(policy), column)))
            return key;
    return NULL;
}

bool scan_is_total(const Policy *policy, int column) {
    return vec_find_text(policy->totals, tree_column_name(scan_source(policy), column)) >= 0;
}

Expr *scan_key_value(Cells *cells, const CellScan *scan, const CellKey *key) {
    Copier copier = {.arena = cells->e->arena, .forget_positions = true};
    copy_redirect(&copier, scan_source(scan->policy), scan->rows);
    return copy_expr_with(&copier, key->value);
}

// ---- Keys whose equal values can differ

static bool may_ignore_differences(const char *collation) {
    return collation && !text_among(collation, "default C POSIX");
}

static bool has_loose_collation(const Expr *expr, const void *catalog) {
    if (expr->kind == EXPR_COLLATE)
        return may_ignore_differences(expr->text);
    const Column *column = expr->kind == EXPR_COLUMN && expr->index >= 0
                               ? tree_column(expr->range, expr->index)
                               : NULL;
    const TypeDefinition *type = catalog_definition(catalog, column ? column->type : expr->type);
    return (column && may_ignore_differences(column->collation)) ||
           (type && may_ignore_differences(type->collation));
}

bool scan_key_is_exact(Enforcer *e, const CellKey *key) {
    const Type *type = type_base(key->value->type);
    bool padded = type->modifiers.count > 0 || e->portable;
    if (type_is(type, "text varchar name") || (padded && type_is(type, "bpchar")))
        return !walk_any(key->value, has_loose_collation, e->input->catalog);
    return type_is(type, EXACT_TYPES) || (padded && type_is(type, "numeric")) ||
           (type->category == 'E' && !type->array);
}

// Adds a column to the groups, and reads it in the fence.
static Expr *from_groups(Cells *cells, CellScan *scan, Expr *value) {
    Arena *arena = cells->e->arena;
    return make_column(arena, layer_range(scan->passing),
                       make_target(arena, scan->groups, value, NULL));
}

// The key as the client sees it. GROUP BY shows whichever of several equal values it met first,
// which would tell of one row. So the least as text is shown, with the key's type and collation:
//     COALESCE((min(k::text COLLATE "C") COLLATE "default")::type, k)
// The only equal floats that differ are 0 and -0, and adding 0 makes them the same.
static Expr *shown_key(Cells *cells, CellScan *scan, const CellKey *key) {
    Enforcer *e = cells->e;
    Arena *arena = e->arena;
    const Type *type = key->value->type;
    Expr *value = make_column(arena, layer_range(scan->passing), vec_find(scan->policy->keys, key));
    if (type_is(type, "float4 float8"))
        return make_op(arena, value, "+",
                       make_cast(arena, make_integer(arena, 0), type_base(type)));
    if (e->portable || scan_key_is_exact(e, key))
        return value;
    Expr *text = make_cast_builtin(arena, scan_key_value(cells, scan, key), "text");
    Expr *sortable = make_expr(arena, EXPR_COLLATE, VEC_OF(arena, text));
    Expr *least = make_expr(arena, EXPR_COLLATE,
                            VEC_OF(arena, make_aggregate(arena, scan->groups, "min", sortable)));
    sortable->schema = least->schema = "pg_catalog";
    sortable->text = "C";
    least->text = "default";
    return make_form(arena, "COALESCE",
                     VEC_OF(arena, make_cast(arena, from_groups(cells, scan, least), type), value));
}

// ---- The subquery

// COALESCE hides from the planner that the groups may be sorted already. So all cells are counted
// before the first is returned, and a setting that changes under an open cursor cannot cut one.
static void add_key(Cells *cells, CellScan *scan, const CellKey *key) {
    Arena *arena = cells->e->arena;
    Expr *value = scan_key_value(cells, scan, key);
    vec_push(arena, &scan->groups->group, copy_expr(arena, value));
    Expr *column = from_groups(cells, scan, value);
    if (!cells->e->portable)
        vec_push(arena, &scan->passing->order,
                 make_sort(arena, make_form(arena, "COALESCE", VEC_OF(arena, column))));
}

void scan_replace(Cells *cells, Range *range, const Policy *policy) {
    Enforcer *e = cells->e;
    Arena *arena = e->arena;
    CellScan *scan = ARENA_NEW(arena, CellScan);
    *scan = (CellScan){policy, range, .rows = arena_copy(arena, range, sizeof *range)};
    scan->groups = make_select(arena, scan->rows);
    scan->groups->aggregated = true;
    scan->passing = make_select(arena, make_query_range(arena, scan->groups, NULL));
    scan->passing->fence = true;
    VEC_EACH (const CellKey, key, policy->keys)
        add_key(cells, scan, key);
    for (int i = 0; i < tree_column_count(scan_source(policy)); i++)
        make_target(arena, scan->passing, make_null(arena),
                    tree_column_name(scan_source(policy), i));
    scan->passing->where = verdict_on_cells(e, policy, layer_range(scan->passing));
    enforcer_report(e, policy, true);
    // For other policies, each of its rows is one witness that binds nothing.
    *range = (Range){.kind = RANGE_QUERY,
                     .position = -1,
                     .alias = range->alias ? range->alias : range->name,
                     .query = scan->passing,
                     .judged_elsewhere = true};
    enforcer_map_put(e, &cells->scans, range, scan);
}

CellScan *scan_of(const Cells *cells, const Range *range) {
    return enforcer_map_get(&cells->scans, range);
}

WalkStep scan_skip(Range **place, void *cells) {
    return scan_of(cells, *place) ? WALK_PAST : WALK_INTO;
}

void scan_provide_column(Cells *cells, CellScan *scan, int column) {
    Target *target = tree_target(scan->passing, column);
    const CellKey *key = scan_key(scan->policy, column);
    // A domain could reject NULL.
    const Type *type = type_base(tree_column(scan_source(scan->policy), column)->type);
    if (target->expr->kind == EXPR_NULL)
        target->expr = key ? shown_key(cells, scan, key) : layer_null(cells->e, type);
}

// ---- Counts and sums

// Adds a part to the fence's columns, and returns its index. Floats are added up as float8, as
// avg() does, and money as numeric, which every kind of factor can multiply.
static int add_part(Cells *cells, CellScan *scan, int column, Part part) {
    Arena *arena = cells->e->arena;
    Expr *value = part == PART_WEIGHT ? NULL : make_column(arena, scan->rows, column);
    const Type *type = part == PART_SUM ? infer_type(arena, value) : NULL;
    if (type_is(type, "float4"))
        value = make_cast_builtin(arena, value, "float8");
    Expr *total =
        from_groups(cells, scan,
                    make_aggregate(arena, scan->groups, part == PART_SUM ? "sum" : "count", value));
    if (type_is(type, "money"))
        total = make_cast_builtin(arena, total, "numeric");
    return make_target(arena, scan->passing, total, NULL);
}

void scan_repeat(Cells *cells, CellScan *scan) {
    Enforcer *e = cells->e;
    if (scan->repeats)
        return;
    Query *repeated = layer_wrap(e, scan->passing, scan->passing->targets.count);
    Range *passing = layer_range(repeated);
    scan->repeats =
        layer_repeat(e, make_column(e->arena, passing, add_part(cells, scan, 0, PART_WEIGHT)));
    repeated->from.items[0] = make_join(e->arena, JOIN_INNER, passing, scan->repeats, NULL);
    scan->range->query = repeated;
}

// Passes a column of the fence on, in the first copy of each cell's row.
static int in_first_copy(Cells *cells, const CellScan *scan, int index) {
    Arena *arena = cells->e->arena;
    Query *repeated = scan->range->query;
    Expr *first = make_op(arena, make_column(arena, scan->repeats, 0), "=", make_integer(arena, 1));
    Expr *value = make_column(arena, layer_range(repeated)->left, index);
    return make_target(arena, repeated, make_case(arena, first, value, NULL), NULL);
}

Expr *scan_part(Cells *cells, CellScan *scan, int column, Part part) {
    Arena *arena = cells->e->arena;
    if (part == PART_WEIGHT && scan->repeats)
        return NULL;
    const int key[] = {part == PART_WEIGHT ? 0 : column, (int)part};
    void **known = map_place(arena, &scan->part_places, key, sizeof key);
    if (!*known) {
        int index = add_part(cells, scan, column, part);
        *known = make_column(arena, scan->range,
                             scan->repeats ? in_first_copy(cells, scan, index) : index);
    }
    return copy_expr(arena, *known);
}
