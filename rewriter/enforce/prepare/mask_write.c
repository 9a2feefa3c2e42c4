#include "rewriter/enforce/prepare/mask_write.h"

#include "base/text.h"
#include "rewriter/enforce/common/derived.h"
#include "rewriter/enforce/common/mask_columns.h"
#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/prepare/mask.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "sql/bind/stored_columns.h"

// ---- Guarded columns

static void add_names(Arena *arena, Vec *names, Vec more) {
    VEC_EACH (const char, name, more)
        if (vec_find_text(*names, name) < 0)
            vec_push(arena, names, name);
}

static bool overlap(Vec a, Vec b) {
    VEC_EACH (const char, name, a)
        if (vec_find_text(b, name) >= 0)
            return true;
    return false;
}

// The columns that the expression reads, with those that any generated one among them comes from.
static Vec tied_by(Enforcer *e, const Relation *table, const char *sql) {
    Vec names = stored_columns_read(e->arena, table, sql);
    VEC_EACH (const Column, column, table->columns)
        if (vec_find_text(names, column->name) >= 0)
            add_names(e->arena, &names, stored_columns_inputs(e->arena, table, column));
    return names;
}

// Lists the sets of columns that a CHECK or a generated column ties together. Of Vec, of text.
// Partitions repeat their parent's checks, so each text is looked at once.
static Vec ties_of(Enforcer *e, const Range *target) {
    Arena *arena = e->arena;
    Vec ties = {0}, tables = derived_tables(e, target);
    Map seen = {0};
    VEC_EACH (const Relation, table, tables) {
        if (table->incomplete)
            error_refuse(e->error, "Try again once the lock on it is released.",
                         "the constraints of \"%s\" could not be read", table->name);
        VEC_EACH (const char, check, table->checks) {
            Vec tie = check && !map_get(&seen, check) ? tied_by(e, table, check) : (Vec){0};
            map_put(arena, &seen, check ? check : "", table);
            vec_push(arena, &ties, arena_copy(arena, &tie, sizeof tie));
        }
        VEC_EACH (const Column, column, table->columns) {
            Vec tie = stored_columns_inputs(e->arena, table, column);
            if (tie.count == 0)
                continue;
            vec_push(arena, &tie, column->name);
            vec_push(arena, &ties, arena_copy(arena, &tie, sizeof tie));
        }
    }
    return ties;
}

static Vec guarded_by(Enforcer *e, const Policy *policy, Vec ties) {
    Vec named = mask_columns_of(e->arena, policy), guarded = vec_copy(e->arena, named);
    VEC_EACH (const Vec, tie, ties)
        if (overlap(*tie, named))
            add_names(e->arena, &guarded, *tie);
    return guarded;
}

Vec mask_write_guarded(Enforcer *e, const Range *target) {
    Vec guarded = {0}, policies = mask_policies(e, target);
    Vec ties = policies.count ? ties_of(e, target) : (Vec){0};
    VEC_EACH (const Policy, policy, policies)
        add_names(e->arena, &guarded, guarded_by(e, policy, ties));
    return guarded;
}

// The policies that guard a column which the action assigns. Of Policy.
static Vec stopping_policies(Enforcer *e, const Range *target, const Action *action) {
    Vec assigned = {0}, stopping = {0}, policies = mask_policies(e, target);
    if (action->kind != ACTION_UPDATE || policies.count == 0)
        return stopping;
    VEC_EACH (const Assignment, assignment, action->assignments)
        VEC_EACH (const Place, place, assignment->places)
            vec_push(e->arena, &assigned, tree_column_name(target, place->column));
    Vec ties = ties_of(e, target);
    VEC_EACH (const Policy, policy, policies)
        if (overlap(assigned, guarded_by(e, policy, ties)))
            vec_push(e->arena, &stopping, policy);
    return stopping;
}

// ---- UPDATE

// Makes `SOURCE t SINK t FOR UPDATE <the constraint> ON FAIL KILL`, with its source idle at every
// scan but the target.
static void add_kill(Enforcer *e, const Policy *masking, const Range *target, const Uses *uses) {
    Arena *arena = e->arena;
    Policy *kill = arena_copy(arena, masking, sizeof *masking);
    Source *source = arena_copy(arena, masking->sources.items[0], sizeof *source);
    kill->resolution = RESOLUTION_KILL;
    kill->sources = VEC_OF(arena, source);
    kill->sink = make_range(arena, RANGE_ROW, NULL);
    kill->sink->relation = source->row->relation;
    kill->sink_writes = SINK_UPDATE;
    vec_push(arena, &e->own_policies, kill);
    Vec ranges = uses_ranges(uses);
    VEC_EACH (Range, range, ranges)
        if (range != target && enforcer_scanned(range))
            vec_push(arena, &range->idle_sources, source);
}

// ---- Upserts and MERGE

// The columns of the named constraint. One that is no plain unique key may read the whole row.
static Vec constraint_columns(Enforcer *e, Range *target, const char *name) {
    Vec columns = {0};
    VEC_EACH (const Key, key, target->relation->keys)
        for (int i = 0; name && text_equal(key->name, name) && i < key->columns.count; i++)
            vec_push(e->arena, &columns,
                     make_column(e->arena, target,
                                 vec_find(target->relation->columns, key->columns.items[i])));
    return columns.count ? columns
                         : VEC_OF(e->arena, make_column(e->arena, target, COLUMN_WHOLE_ROW));
}

// Such an upsert would find a row by its real value.
static void check_conflict(Enforcer *e, const Query *write) {
    const Conflict *conflict = write->conflict;
    // Another engine may take DO UPDATE without a target to mean any key.
    bool any_key = e->portable && !conflict->keys.count && conflict->action.kind == ACTION_UPDATE;
    Vec keys = conflict->constraint || any_key
                   ? constraint_columns(e, write->target, conflict->constraint)
                   : conflict->keys;
    if (mask_is_read(e, &(Expr){.kind = EXPR_ROW, .args = keys}) ||
        mask_is_read(e, conflict->where))
        error_refuse(e->error, "Conflict on a key that has no masked column.",
                     "the conflict target of this upsert has a masked column of \"%s\"",
                     write->target->relation->name);
}

Expr *mask_write_stop(Enforcer *e, Range *target, const Action *action) {
    Vec policies = stopping_policies(e, target, action);
    Stops stops = {0};
    VEC_EACH (const Policy, policy, policies)
        stop_unless(e, &stops, verdict_on_scan(e, policy, target), policy, CONSTRUCT_OUTPUT);
    return stop_inline(e, &stops, NULL);
}

void mask_write_prepare(Enforcer *e, const Query *statement, const Uses *uses) {
    Vec writes = enforcer_writes(e, statement);
    VEC_EACH (const Query, write, writes) {
        if (write->conflict)
            check_conflict(e, write);
        Vec policies = write->kind == QUERY_UPDATE
                           ? stopping_policies(e, write->target, write->actions.items[0])
                           : (Vec){0};
        VEC_EACH (const Policy, policy, policies)
            add_kill(e, policy, write->target, uses);
    }
}
