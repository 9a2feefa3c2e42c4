#include "rewriter/enforce/write/upsert.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/prepare/hide.h"
#include "rewriter/enforce/write/action.h"
#include "rewriter/enforce/write/stored.h"

bool upsert_needs_proposed(Enforcer *e, const Query *write, const Flow *flow) {
    Vec ancestry = enforcer_ancestry(e, write->target->relation);
    VEC_EACH (const ActivePolicy, active, e->active) {
        const Policy *policy = active->policy;
        bool proposed = false, old = false;
        VEC_EACH (const Source, source, policy->sources) {
            old |= vec_has(ancestry, source->row->relation);
            for (int i = 0; i < flow->count; i++)
                proposed |= flow->slots[i].relation == source->row->relation;
        }
        bool applies =
            !policy->sink || enforcer_judges_write(e, policy, write->target->relation, SINK_UPDATE);
        if (applies &&
            ((proposed && (policy->sink || policy->output || policy->sources.count > 1)) ||
             (old && flow->merges && e->weighted)))
            return true;
    }
    return false;
}

// ---- Keys

static int index_of(const Query *write, const Column *column) {
    return vec_find(write->target->relation->columns, column);
}

// Whether this is the key on which the proposed rows conflict.
static bool is_arbiter(const Query *write, const Key *key) {
    const Conflict *conflict = write->conflict;
    if (conflict->constraint)
        return text_equal(conflict->constraint, key->name);
    bool same = !conflict->where && conflict->keys.count == key->columns.count;
    VEC_EACH (const Column, column, key->columns) {
        bool listed = false;
        VEC_EACH (const Expr, expr, conflict->keys)
            listed |= expr->kind == EXPR_COLUMN && expr->index == index_of(write, column);
        same &= listed;
    }
    return same;
}

// Whether the update leaves the key's columns equal to what they were.
static bool is_kept(const Query *write, const Key *key) {
    const Conflict *conflict = write->conflict;
    VEC_EACH (const Column, column, key->columns) {
        if (column->generated_sql && conflict->action.kind == ACTION_UPDATE)
            return false;
        VEC_EACH (const Assignment, assignment, conflict->action.assignments) {
            const Expr *value = assignment->value;
            bool same = value->kind == EXPR_COLUMN && value->index == index_of(write, column) &&
                        (value->range == write->target || is_arbiter(write, key));
            VEC_EACH (const Place, place, assignment->places)
                if (place->column == index_of(write, column) && (!same || place->path))
                    return false;
        }
    }
    return true;
}

// Whether pg_catalog's = compares the key's columns as the key does.
static bool is_comparable(const Key *key) {
    VEC_EACH (const Column, column, key->columns) {
        const Type *type = type_base(column->type);
        if (!text_equal(type->schema, "pg_catalog") &&
            (type->category != 'E' || column->type->base))
            return false;
    }
    return true;
}

static bool has_no_nulls(const Key *key) {
    VEC_EACH (const Column, column, key->columns)
        if (!column->not_null)
            return false;
    return true;
}

// Refuses the write, and returns a key without columns.
static const Key *no_key(Enforcer *e, const Query *write) {
    error_refuse(e->error,
                 "Conflict on the plain columns of a unique key, and leave those as they are.",
                 "a policy must follow this upsert's rows, and no key of \"%s\" finds them again",
                 write->target->relation->name);
    return ARENA_NEW(e->arena, Key);
}

// The key that a proposed row shares with the row that it inserts or updates.
static const Key *proposed_key(Enforcer *e, const Query *write) {
    const Key *best = NULL;
    VEC_EACH (const Key, key, write->target->relation->keys)
        if (is_comparable(key) &&
            (is_arbiter(write, key) ||
             (!best && write->conflict->action.kind == ACTION_NOTHING && has_no_nulls(key))))
            best = key;
    return best ? best : no_key(e, write);
}

// The key that an updated row shares with the row that it replaces.
static const Key *kept_key(Enforcer *e, const Query *write) {
    VEC_EACH (const Key, key, write->target->relation->keys)
        if (is_comparable(key) && is_kept(write, key) && has_no_nulls(key))
            return key;
    VEC_EACH (const Key, key, write->target->relation->keys)
        if (is_comparable(key) && is_kept(write, key) && is_arbiter(write, key))
            return key;
    return no_key(e, write);
}

void upsert_need_key(Enforcer *e, const Query *write, bool *needed) {
    const Key *key = proposed_key(e, write);
    VEC_EACH (const Column, column, key->columns)
        needed[index_of(write, column)] = true;
}

static Expr *and_equal(Arena *arena, Expr *condition, Expr *left, Expr *right) {
    return make_and(arena, condition, make_op(arena, left, "=", right));
}

// ---- The proposed row

// Joins proposed rows to the block's first range. The statement ends unless `found` is true for
// one, as when a trigger has changed a key.
static Range *join_proposed(Enforcer *e, Query *block, Query *rows, Expr *found) {
    Arena *arena = e->arena;
    Range *range = make_query_range(arena, rows, NULL);
    block->from.items[0] = make_join(arena, JOIN_LEFT, block->from.items[0], range, NULL);
    block->where =
        stop_unless_followed(e, make_column(arena, range, make_target(arena, rows, found, NULL)));
    return range;
}

Query *upsert_find_excluded(Enforcer *e, const Query *write, const Proposed *proposed) {
    Arena *arena = e->arena;
    Range *stage = make_cte_range(arena, proposed->stage);
    Query *rows = make_select(arena, stage);
    if (proposed->single)
        return rows;
    const Key *key = proposed_key(e, write);
    VEC_EACH (const Column, column, key->columns)
        rows->where =
            and_equal(arena, rows->where,
                      make_column(arena, stage, proposed->stored[index_of(write, column)]),
                      make_column(arena, write->conflict->excluded, index_of(write, column)));
    Query *block = make_select(arena, layer_one_row(e));
    join_proposed(e, block, rows, make_bool(arena, true));
    return block;
}

static Expr *window_call(Arena *arena, const char *name, Vec args, Vec partition) {
    Expr *call = make_call(arena, name, args);
    call->window = ARENA_NEW(arena, Window);
    call->window->partition = partition;
    return call;
}

// Returns the first proposed row for each value of the key, which is the one that is written. Its
// columns are the key's, and then whether it is the only row with that value.
static Query *first_proposed(Enforcer *e, const Query *write, const Proposed *proposed,
                             const Key *key) {
    Arena *arena = e->arena;
    int width = key->columns.count;
    Query *numbered = make_select(arena, make_cte_range(arena, proposed->stage));
    VEC_EACH (const Column, column, key->columns)
        make_target(
            arena, numbered,
            make_column(arena, layer_range(numbered), proposed->stored[index_of(write, column)]),
            NULL);
    make_target(arena, numbered, window_call(arena, "row_number", (Vec){0}, (Vec){0}), NULL);

    Query *ranked = layer_wrap(e, numbered, width);
    for (int i = 0; i < 2; i++) {
        Expr *number = make_column(arena, layer_range(ranked), width);
        Vec partition = {0};
        for (int j = 0; j < width; j++)
            vec_push(arena, &partition, layer_target(e, ranked, j));
        Expr *bound = window_call(arena, i ? "min" : "max", VEC_OF(arena, copy_expr(arena, number)),
                                  partition);
        make_target(arena, ranked, make_op(arena, number, "=", bound), NULL);
    }
    Query *first = layer_wrap(e, ranked, width + 1);
    first->where = make_column(arena, layer_range(first), width + 1);
    return first;
}

// A column of the written row, as `select` reads it from the write.
static Expr *returned(Enforcer *e, Query *write, Range *written, const Column *column) {
    Expr *value = make_column(e->arena, write->target, index_of(write, column));
    return make_column(e->arena, written, make_target(e->arena, write, value, NULL));
}

// Of several proposed rows with one key, the first is the one written, unless it can be skipped for
// another reason than that key. Then the statement ends if there are several.
static void add_proposed(Enforcer *e, Query *write, Query *select, Range *written,
                         const Proposed *proposed) {
    Arena *arena = e->arena;
    if (proposed->single) {
        vec_push(arena, &select->from, make_cte_range(arena, proposed->stage));
        return;
    }
    const Key *key = proposed_key(e, write);
    if (!is_kept(write, key))
        key = no_key(e, write);
    Query *first = first_proposed(e, write, proposed, key);
    bool decides = is_arbiter(write, key) && !write->conflict->action.condition;
    Range *joined = join_proposed(e, select, first,
                                  decides ? make_bool(arena, true)
                                          : layer_target(e, first, key->columns.count));
    Range *join = select->from.items[0];
    VEC_EACH (const Column, column, key->columns)
        join->on = and_equal(arena, join->on, make_column(arena, joined, column_at),
                             returned(e, write, written, column));
}

// ---- The replaced row

static Range *scan_again(Enforcer *e, const Query *write) {
    Range *scan = make_table_range(e->arena, write->target->relation, NULL);
    scan->idle_sources = write->target->idle_sources;
    scan->only = scan->relation->kind != RELATION_PARTITIONED;
    return scan;
}

// The update may meet a version of the row that is newer than the statement's snapshot. A later
// verdict would then judge another version than the one replaced, so the statement fails instead:
//     DO UPDATE ... WHERE <EXISTS (SELECT FROM t s WHERE s.id = t.id AND s.ctid = t.ctid), or fail>
static void demand_same_version(Enforcer *e, Query *write, const Key *key) {
    Arena *arena = e->arena;
    Action *action = &write->conflict->action;
    Range *scan = scan_again(e, write);
    scan->in_constraint = true; // nothing of it is released
    Query *same = make_select(arena, scan);
    VEC_EACH (const Column, column, key->columns)
        same->where =
            and_equal(arena, same->where, make_column(arena, scan, index_of(write, column)),
                      make_column(arena, write->target, index_of(write, column)));
    same->where = and_equal(arena, same->where, make_system_column(arena, scan, "ctid"),
                            make_system_column(arena, write->target, "ctid"));
    Expr *exists = make_subquery(arena, SUBLINK_EXISTS, same);
    exists->from_policy = true;
    Expr *check = stop_unless_unchanged(e, exists);
    action->condition = action->condition
                            ? make_case(arena, action->condition, check, make_bool(arena, false))
                            : check;
}

typedef struct Replay {
    Enforcer *e;
    const Query *write;
    const Key *key;
    Range *scan;
} Replay;

// Reads the old row from the scan. Of the proposed row, only the key that the two share is known.
static Expr *from_scan(const Expr *expr, void *data) {
    const Replay *replay = data;
    const Query *write = replay->write;
    bool proposed = expr->range == write->conflict->excluded;
    if (expr->kind != EXPR_COLUMN || (expr->range != write->target && !proposed))
        return NULL;
    if (proposed && (expr->index < 0 || !is_arbiter(write, replay->key) ||
                     !vec_has(replay->key->columns, tree_column(expr->range, expr->index))))
        error_refuse(replay->e->error, "Compute the value in the INSERT's own rows.",
                     "a subquery in DO UPDATE that goes with a column of `excluded` other than the "
                     "key cannot be followed through RETURNING");
    Expr *column = arena_copy(replay->e->arena, expr, sizeof *expr);
    column->range = replay->scan;
    return column;
}

// Copies the parts of the update that have subqueries with witnesses, to be evaluated on the scan.
static Action *replayed_action(Replay *replay) {
    Enforcer *e = replay->e;
    const Action *update = &replay->write->conflict->action;
    Copier copier = {.arena = e->arena, .replace = from_scan, .data = replay};
    Action *copy = arena_copy(e->arena, &(Action){.kind = ACTION_UPDATE}, sizeof(Action));
    Vec conjuncts = {0};
    tree_conjuncts(e->arena, update->condition, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (pending_within(e, conjunct))
            copy->condition =
                make_and(e->arena, copy->condition, copy_expr_with(&copier, conjunct));
    VEC_EACH (const Assignment, assignment, update->assignments) {
        if (!pending_within(e, assignment->value))
            continue;
        Assignment own = {assignment->places, copy_expr_with(&copier, assignment->value)};
        vec_push(e->arena, &copy->assignments, arena_copy(e->arena, &own, sizeof own));
    }
    return copy;
}

static bool has_subquery_witnesses(Enforcer *e, const Action *update) {
    bool pending = pending_within(e, update->condition);
    VEC_EACH (const Assignment, assignment, update->assignments)
        pending |= pending_within(e, assignment->value);
    return pending;
}

struct Replaced {
    const Key *key;
    Query *found; // scans the table for the row
    Query *rows;  // joins the update's subqueries to that
};

const Replaced *upsert_replaced(Enforcer *e, const Query *write) {
    Arena *arena = e->arena;
    const Relation *table = write->target->relation;
    const Action *update = &write->conflict->action;
    if (update->kind != ACTION_UPDATE ||
        !(enforcer_has_slot(e, table) || has_subquery_witnesses(e, update)))
        return NULL;
    Replay replay = {e, write, kept_key(e, write), scan_again(e, write)};
    Query *found = make_select(arena, replay.scan),
          *rows = make_select(arena, make_query_range(arena, found, NULL));
    Range *old = layer_range(rows);
    old->lateral = true;
    make_target(arena, found, make_bool(arena, true), NULL);
    make_target(arena, rows, make_bool(arena, true), NULL);
    if (hide_applies(e, table))
        hide_scan(&(Hiding){.e = e}, old, replay.scan, (Vec){0});
    found->fence = true; // the subqueries must run for no other row

    Action *copy = replayed_action(&replay);
    Rewiring rewiring = layer_rewiring(e, found->from, found, old);
    const Walker rewire = {.expr = layer_rewire, .data = &rewiring};
    walk_expr(&rewire, &copy->condition);
    VEC_EACH (Assignment, assignment, copy->assignments)
        walk_expr(&rewire, &assignment->value);
    action_subquery_block(e, NULL, copy, rows);
    return arena_copy(arena, &(Replaced){replay.key, found, rows}, sizeof(Replaced));
}

static void add_replaced(Enforcer *e, Query *write, Query *select, Range *written,
                         const Replaced *replaced) {
    Arena *arena = e->arena;
    Query *found = replaced->found;
    Range *old = make_query_range(arena, replaced->rows, "replaced");
    old->lateral = true;
    VEC_EACH (const Column, column, replaced->key->columns)
        found->where = and_equal(arena, found->where,
                                 make_column(arena, found->from.items[0], index_of(write, column)),
                                 returned(e, write, written, column));
    select->from.items[0] = make_join(arena, JOIN_LEFT, select->from.items[0], old, NULL);
    demand_same_version(e, write, replaced->key);
}

Query *upsert_returned(Enforcer *e, Query *write, const Proposed *proposed,
                       const Replaced *replaced) {
    Arena *arena = e->arena;
    Range *written = make_cte_range(arena, enforcer_add_cte(e, "upserted", write, NULL));
    Query *select = make_select(arena, written);
    VEC_EACH (const Target, target, write->targets)
        make_target(arena, select, make_column(arena, written, target_at), target->name);
    if (proposed)
        add_proposed(e, write, select, written, proposed);
    if (replaced)
        add_replaced(e, write, select, written, replaced);
    return select;
}
