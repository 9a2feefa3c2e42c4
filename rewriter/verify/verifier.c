#include "rewriter/verify/verifier.h"

#include "base/text.h"

void verifier_fail(Verifier *v, const Policy *policy, const char *what) {
    error_refuse(v->error, "Ask in another way, and report the statement as a fault of pgweir.",
                 "the rewritten statement failed verification: %s%s", what,
                 policy ? arena_printf(v->arena, " (policy \"%s\")", policy->name) : "");
}

void *verifier_get(const Map *map, const void *key) {
    return map_get_bytes(map, &key, sizeof key);
}

void verifier_put(Verifier *v, Map *map, const void *key, const void *value) {
    *map_place(v->arena, map, &key, sizeof key) = (void *)value;
}

const Marks *verifier_mark(Verifier *v, const void *thing) {
    void **place = map_place(v->arena, &v->numbers, &thing, sizeof thing);
    if (!*place)
        *place = (void *)marks_one(v->arena, v->marks++);
    return *place;
}

const Relation *verifier_scanned(const Range *range) {
    if (range->in_constraint)
        return NULL;
    return range->kind == RANGE_TABLE ? range->relation : range->view;
}

static void add_ancestry(Arena *arena, const Relation *relation, Vec *found) {
    if (vec_has(*found, relation))
        return;
    vec_push(arena, found, relation);
    VEC_EACH (const Relation, parent, relation->parents)
        add_ancestry(arena, parent, found);
}

Vec verifier_ancestry(Verifier *v, const Relation *relation) {
    if (!relation)
        return (Vec){0};
    Vec *found = verifier_get(&v->ancestries, relation);
    if (!found) {
        found = ARENA_NEW(v->arena, Vec);
        add_ancestry(v->arena, relation, found);
        verifier_put(v, &v->ancestries, relation, found);
    }
    return *found;
}

bool verifier_is_for(const Policy *policy, ActionKind kind) {
    return policy->sink_writes & (kind == ACTION_INSERT   ? SINK_INSERT
                                  : kind == ACTION_UPDATE ? SINK_UPDATE
                                  : kind == ACTION_DELETE ? SINK_DELETE
                                                          : 0);
}

static bool is_written(const Verifier *v, const Policy *policy) {
    const Relation *sink = policy->sink->relation;
    return (verifier_is_for(policy, ACTION_INSERT) && vec_has(v->inserted, sink)) ||
           (verifier_is_for(policy, ACTION_UPDATE) && vec_has(v->updated, sink)) ||
           (verifier_is_for(policy, ACTION_DELETE) && vec_has(v->deleted, sink));
}

const Governing *verifier_governing(Verifier *v, const Relation *source) {
    Governing *governing = verifier_get(&v->governing, source);
    if (governing)
        return governing;
    governing = ARENA_NEW(v->arena, Governing);
    Vec policies = policy_set_with_source(v->policies, source);
    VEC_EACH (const Policy, policy, policies) {
        if (policy->keys.count)
            vec_push(v->arena, &governing->grouping, policy);
        else if (policy->resolution == RESOLUTION_HIDE)
            vec_push(v->arena, &governing->hiding, policy);
        else if (policy->resolution == RESOLUTION_MASK)
            vec_push(v->arena, &governing->masking, policy);
        else if (!policy->sink || is_written(v, policy))
            vec_push(v->arena, &governing->judging, policy);
    }
    VEC_EACH (const Policy, policy, governing->judging)
        VEC_EACH (const Source, own, policy->sources)
            governing->listed |= own->columns.count > 0;
    verifier_put(v, &v->governing, source, governing);
    return governing;
}

typedef struct Reader {
    Arena *arena;
    const Policy *policy;
    Reading *reading;
} Reader;

// Whether a column list may keep some scan of the source's relation from ever being assigned to it,
// while it is assigned to another source. A verdict need not read such a scan.
static bool has_listed_namesake(const Policy *policy, const Source *source) {
    VEC_EACH (const Source, other, policy->sources)
        if (other != source && other->row->relation == source->row->relation &&
            other->columns.count + source->columns.count > 0)
            return true;
    return false;
}

static WalkStep note_column(Expr **place, void *data) {
    const Reader *reader = data;
    const Expr *column = *place;
    const Range *range = column->range;
    if (column->kind != EXPR_COLUMN)
        return WALK_INTO;
    VEC_EACH (const Source, source, reader->policy->sources)
        if (source->row == range && !has_listed_namesake(reader->policy, source))
            vec_push_unique(reader->arena, &reader->reading->sources, range->relation);
    if (range != reader->policy->sink && range != reader->policy->output)
        return WALK_INTO;
    for (int i = 0; i < tree_column_count(range); i++)
        if (column->index == i || column->index == COLUMN_WHOLE_ROW)
            vec_push_unique(reader->arena, &reader->reading->columns, tree_column_name(range, i));
    return WALK_INTO;
}

const Reading *verifier_reading(Verifier *v, const Policy *policy) {
    Reading *reading = verifier_get(&v->readings, policy);
    if (!reading) {
        Expr *constraint = policy->constraint;
        reading = ARENA_NEW(v->arena, Reading);
        walk_expr(&(Walker){.expr = note_column, .data = &(Reader){v->arena, policy, reading}},
                  &constraint);
        verifier_put(v, &v->readings, policy, reading);
    }
    return reading;
}

bool verifier_means_old_row(const Verifier *v, const Policy *policy, const Relation *source) {
    return policy->sink && policy->sink->relation == source &&
           verifier_is_for(policy, ACTION_UPDATE) && vec_has(v->updated, source);
}

typedef struct Wanted {
    WalkTest *test;
    const void *data;
} Wanted;

static WalkStep stop_at_wanted(Expr **place, void *data) {
    const Wanted *wanted = data;
    return wanted->test(*place, wanted->data) ? WALK_STOP : WALK_INTO;
}

static WalkStep stay_outside(Query *query, void *data) {
    (void)query, (void)data;
    return WALK_PAST;
}

bool verifier_block_has(const Query *block, WalkTest *test, const void *data) {
    return walk_query_exprs(&(Walker){stop_at_wanted, NULL, stay_outside, &(Wanted){test, data}},
                            (Query *)block);
}

bool verifier_is(const Expr *expr, ExprKind kind, const char *text) {
    return expr && expr->kind == kind && text_equal(expr->text, text);
}

bool verifier_is_choice(const Expr *expr) {
    return expr && expr->kind == EXPR_CASE && !expr->simple && expr->args.count == 3;
}

bool verifier_is_boolean_cast(const Expr *expr) {
    return expr->kind == EXPR_CAST && type_is(expr->type, "bool") && !expr->type->base;
}

bool verifier_reads_fence(const Query *block) {
    const Range *range = block->from.count == 1 ? block->from.items[0] : NULL;
    return range && range->query && range->query->fence;
}
