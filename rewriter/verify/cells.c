#include "rewriter/verify/cells.h"

#include "base/text.h"
#include "rewriter/verify/gates.h"
#include "sql/tree/copy.h"

// One block that reads the source's rows, and what it may tell of them.
typedef struct Reader {
    const Policy *policy;
    const Range *rows;
    Vec keys; // of Expr: the policy's, over `rows`
} Reader;

static Range *source_row(const Policy *policy) {
    return ((const Source *)policy->sources.items[0])->row;
}

static Reader reader_of(Verifier *v, const Policy *policy, const Query *block) {
    Reader reader = {policy, block->from.items[0], {0}};
    Copier copier = {.arena = v->arena};
    copy_redirect(&copier, source_row(policy), block->from.items[0]);
    VEC_EACH (const CellKey, key, policy->keys)
        vec_push(v->arena, &reader.keys, copy_expr_with(&copier, key->value));
    return reader;
}

static bool is_total(const Reader *reader, const Expr *value) {
    if (value->kind == EXPR_CAST && type_is(value->type, "float8"))
        value = tree_arg(value, 0);
    const Range *source = source_row(reader->policy);
    return value->kind == EXPR_COLUMN && value->range == reader->rows && value->index >= 0 &&
           value->index < tree_column_count(source) &&
           vec_find_text(reader->policy->totals, tree_column_name(source, value->index)) >= 0;
}

static bool is_key(const Reader *reader, const Expr *expr) {
    VEC_EACH (const Expr, key, reader->keys)
        if (tree_equal(key, expr))
            return true;
    return false;
}

static bool could_vary(const Expr *expr, const void *table) {
    return expr->query || (expr->function && expr->function->volatile_) ||
           (expr->kind == EXPR_COLUMN && expr->range != table);
}

// Whether it is <key> IN (SELECT ... FROM <table> WHERE ...), with the same list for every row.
static bool looks_up_key(const Reader *reader, const Expr *expr) {
    const Query *list = expr->query;
    if (!list || expr->sublink != SUBLINK_ANY || !is_key(reader, tree_arg(expr, 0)) ||
        list->kind != QUERY_SELECT || list->from.count != 1 || list->limit || list->offset ||
        list->distinct_on.count || list->locks.count)
        return false;
    const Range *table = list->from.items[0];
    return table->kind == RANGE_TABLE && table->relation->kind == RELATION_TABLE &&
           !table->relation->row_security && !table->sample &&
           !walk_query_any(list, could_vary, table);
}

// Stops at what could differ between two cells with the same keys, count and sums.
static WalkStep stop_at_detail(Expr **place, void *data) {
    const Reader *reader = data;
    const Expr *expr = *place;
    if (expr->label && expr->label->policy->keys.count == 0)
        return WALK_PAST;
    if (is_key(reader, expr) || looks_up_key(reader, expr))
        return WALK_PAST;
    bool whole = expr->kind == EXPR_CALL && expr->owner && !expr->filter && !expr->distinct &&
                 text_equal(expr->schema, "pg_catalog");
    if (whole && text_among(expr->text, "sum count") &&
        (expr->star || is_total(reader, tree_arg(expr, 0))))
        return WALK_PAST;
    bool detail = expr->query || expr->window || (expr->function && expr->function->volatile_) ||
                  (expr->kind == EXPR_COLUMN && expr->range == reader->rows);
    return detail ? WALK_STOP : WALK_INTO;
}

static bool tells_detail(const Reader *reader, const Expr *expr) {
    Expr *root = (Expr *)expr;
    return walk_expr(&(Walker){.expr = stop_at_detail, .data = (void *)reader}, &root);
}

// Whether the block takes each cell whole, or not at all.
static bool keeps_cells(const Reader *reader, const Query *block) {
    return block->kind == QUERY_SELECT && !block->limit && !block->offset && !block->distinct &&
           !block->distinct_on.count && !block->having && !tells_detail(reader, block->where);
}

// Whether each of the source's columns that the block passes on is in its own place.
static bool keeps_columns(const Reader *reader, const Query *block) {
    VEC_EACH (const Target, target, block->targets) {
        const Expr *value = target->expr;
        if (verifier_is(value, EXPR_FORM, "COALESCE") && value->args.count == 1)
            value = tree_arg(value, 0);
        bool same = value->kind == EXPR_COLUMN && value->range == reader->rows &&
                    (value->index == target_at || value->index < 0);
        if (!same && value->kind != EXPR_NULL)
            return false;
    }
    return true;
}

static bool groups_by_keys(const Reader *reader, const Query *block) {
    if (block->group.count != reader->keys.count)
        return false;
    VEC_EACH (const Expr, key, reader->keys)
        if (!tree_equal(key, block->group.items[key_at]))
            return false;
    return true;
}

static bool is_detail_column(const Expr *expr, const void *reader) {
    const Query *groups = expr->kind == EXPR_COLUMN ? expr->range->query : NULL;
    return expr->kind == EXPR_COLUMN &&
           (!groups || expr->index < 0 ||
            tells_detail(reader, tree_target(groups, expr->index)->expr));
}

static bool releases_only_totals(const Reader *reader, const Query *fence) {
    Query released = *fence;
    released.where = NULL;
    return !verifier_block_has(&released, is_detail_column, reader);
}

static bool has_verdict(Verifier *v, const Policy *policy, const Range *scan, const Query *fence) {
    Vec gates = gates_of_block(v, fence);
    VEC_EACH (const Gate, gate, gates)
        if (gate->label->policy == policy && gate->block == fence &&
            marks_both(v->arena, lineage_mark(v, scan),
                       gates_covered(v, gate, source_row(policy)->relation)))
            return true;
    return false;
}

// Returns what is wrong with the scan, or NULL. `around` leads from a Range, or from the Query in
// it, to the block whose whole FROM it is.
static const char *fault_of(Verifier *v, const Map *around, const Policy *policy,
                            const Range *scan) {
    const Relation *source = source_row(policy)->relation;
    const Query *block = verifier_get(around, scan);
    if (verifier_scanned(scan) != source || scan->sample || (scan->only && source->children.count))
        return "a scan takes a part of a cell";
    for (; block; block = verifier_get(around, block)) {
        Reader reader = reader_of(v, policy, block);
        if (!keeps_cells(&reader, block))
            return "a scan takes a part of a cell";
        if (!block->aggregated && keeps_columns(&reader, block))
            continue;
        const Query *fence = verifier_get(around, block);
        if (!block->aggregated || !groups_by_keys(&reader, block))
            break;
        if (!fence || !fence->fence || !has_verdict(v, policy, scan, fence))
            return "cells are not judged behind a fence";
        return releases_only_totals(&reader, fence) ? NULL : "cells show more than their totals";
    }
    return "rows are not grouped into cells";
}

static Map blocks_around(Verifier *v) {
    Map around = {0};
    VEC_EACH (const Query, block, v->blocks) {
        const Range *range = block->from.count == 1 ? block->from.items[0] : NULL;
        if (range)
            verifier_put(v, &around, range, block);
        if (range && range->query)
            verifier_put(v, &around, range->query, block);
    }
    return around;
}

void cells_check(Verifier *v) {
    Map around = {0};
    VEC_EACH (const Range, scan, v->scans) {
        Vec ancestry = verifier_ancestry(v, verifier_scanned(scan));
        VEC_EACH (const Relation, source, ancestry) {
            VEC_EACH (const Policy, policy, verifier_governing(v, source)->grouping) {
                around = around.count ? around : blocks_around(v);
                const char *fault = fault_of(v, &around, policy, scan);
                if (fault)
                    verifier_fail(v, policy, fault);
            }
        }
    }
}
