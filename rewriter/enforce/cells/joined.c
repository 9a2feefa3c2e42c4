#include "rewriter/enforce/cells/joined.h"

#include "base/text.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/hide.h"

// Whether a second scan of it is sure to see the same rows, and needs no policy.
static bool is_open_table(Enforcer *e, const Range *range) {
    const Relation *table = range->kind == RANGE_TABLE ? range->relation : NULL;
    if (!table || table->kind != RELATION_TABLE || table->children.count || table->row_security ||
        range->sample || range->written)
        return false;
    Vec ancestry = enforcer_ancestry(e, table);
    VEC_EACH (const Relation, member, ancestry)
        if (policy_set_with_source(e->input->policies, member).count)
            return false;
    return true;
}

// Whether the column is equal to all of a cell's keys or to none, and comparing them cannot fail.
static bool matches_whole_cells(Enforcer *e, const CellKey *key, const Column *column) {
    static const char *const families[] = {"int2 int4 int8", "text varchar", "date", "uuid",
                                           "timestamp",      "timestamptz",  "bool"};
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (type_is(key->value->type, families[i]) && type_is(column->type, families[i]))
            return scan_key_is_exact(e, key) && !column->collation && !column->is_virtual &&
                   !column->type->base && !key->value->type->base;
    return false;
}

static bool reads_more_than(const Expr *expr, const void *table) {
    return expr->query || expr->owner || expr->window ||
           (expr->kind == EXPR_COLUMN && expr->range != table);
}

static void push_table(Cells *cells, const CellScan *scan, const CellKey *key, const Expr *column,
                       Vec conditions) {
    Enforcer *e = cells->e;
    Arena *arena = e->arena;
    Vec admitted = {0}, table = VEC_OF(arena, column->range);
    VEC_EACH (Expr, condition, conditions)
        if (walk_mentions(condition, table) &&
            !walk_any(condition, reads_more_than, column->range) && repeatable_expr(e, condition))
            hide_admit(e, condition, &admitted);
    if (admitted.count == 0)
        return;
    Copier copier = {.arena = arena};
    Query *wanted = make_select(arena, copy_range_with(&copier, column->range));
    make_target(arena, wanted, copy_expr_with(&copier, column), NULL);
    VEC_EACH (const Expr, conjunct, admitted) {
        Expr **where = walk_mentions(conjunct, table) ? &wanted->where : &scan->groups->where;
        *where = make_and(arena, *where, copy_expr_with(&copier, conjunct));
    }
    Expr *among = make_subquery(arena, SUBLINK_ANY, wanted);
    among->args = VEC_OF(arena, scan_key_value(cells, scan, key));
    among->schema = "pg_catalog";
    among->text = "=";
    among->from_policy = true;
    scan->groups->where = make_and(arena, scan->groups->where, among);
}

void joined_push(Cells *cells, const CellScan *scan, Vec others, Vec conditions) {
    Enforcer *e = cells->e;
    VEC_EACH (const Expr, tie, conditions) {
        bool equates = tie->kind == EXPR_OP && tie->args.count == 2 && text_equal(tie->text, "=") &&
                       (!tie->schema || text_equal(tie->schema, "pg_catalog"));
        for (int side = 0; equates && !e->portable && side < 2; side++) {
            const Expr *own = tree_arg(tie, side), *other = tree_arg(tie, 1 - side);
            if (own->kind != EXPR_COLUMN || own->range != scan->range || own->index < 0 ||
                other->kind != EXPR_COLUMN || other->index < 0 || !vec_has(others, other->range) ||
                !is_open_table(e, other->range))
                continue;
            const CellKey *key = scan_key(scan->policy, own->index);
            if (key && matches_whole_cells(e, key, tree_column(other->range, other->index)))
                push_table(cells, scan, key, other, conditions);
        }
    }
}
