// Replaces lateral joins by joins on keys. decorrelate.h shows the two ways of finding the keys.
// The host is the query whose FROM holds the lateral join.
#include "sql/dialect/reshape/decorrelate.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/reshape/sublinks.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

// One condition of the new join: the derived table's column `index` equals `outer`. If `index` is
// NO_COLUMN, then `outer` is the whole condition.
typedef struct JoinKey {
    int index;
    Expr *outer;
    bool null_matches;
} JoinKey;

enum {
    NO_COLUMN = -1
};

// How one derived table depends on the query around it.
typedef struct Correlation {
    Translation *t;
    Vec columns;   // of Expr: the outer columns that are used, each once
    Vec ranges;    // of Range: those that the columns belong to
    Query *domain; // the columns' distinct values, or NULL if equalities supply the keys
} Correlation;

static Vec add_keys(Correlation *c, Query *query);

static JoinKey *key_new(Arena *arena, int index, Expr *outer, bool null_matches) {
    return arena_copy(arena, &(JoinKey){index, outer, null_matches}, sizeof(JoinKey));
}

static bool is_plain(const Query *query) {
    return query->kind == QUERY_SELECT && !query->aggregated && !layers_is_window(query) &&
           !query->limit && !query->offset;
}

// Returns the place of the first item in the query's join chain, or NULL if it has no FROM.
static Range **base_of(Query *query) {
    Range **place = query->from.count ? (Range **)&query->from.items[0] : NULL;
    while (place && (*place)->kind == RANGE_JOIN && (*place)->join != JOIN_FULL)
        place = &(*place)->left;
    return place;
}

typedef struct Count {
    Vec ranges;
    int inside, outside; // how many columns belong to those ranges, and how many do not
} Count;

static WalkStep count_column(Expr **place, void *data) {
    Count *count = data;
    if ((*place)->kind == EXPR_COLUMN)
        ++*(vec_has(count->ranges, (*place)->range) ? &count->inside : &count->outside);
    return WALK_INTO;
}

static Count count_in_expr(Vec ranges, Expr *expr) {
    Count count = {.ranges = ranges};
    walk_expr(&(Walker){.expr = count_column, .data = &count}, &expr);
    return count;
}

static int uses_in_query(const Correlation *c, Query *query) {
    Count count = {.ranges = c->ranges};
    walk_query(&(Walker){.expr = count_column, .data = &count}, query);
    return count.inside;
}

// Returns the first item of the join chain if it is itself a correlated derived table, which can
// then supply the keys. Otherwise returns NULL.
static Range *correlated_base(const Correlation *c, Query *query) {
    Range **base = base_of(query);
    if (!base || (*base)->kind != RANGE_QUERY || sublinks_is_grand_total(*base))
        return NULL;
    return uses_in_query(c, (*base)->query) ? *base : NULL;
}

// Adds the key columns of `rows` to the select list of `query`, and renumbers the keys to match.
static void forward_keys(Correlation *c, Query *query, Range *rows, Vec keys) {
    Arena *arena = c->t->arena;
    VEC_EACH (JoinKey, key, keys)
        if (key->index != NO_COLUMN)
            key->index = make_target(arena, query, make_column(arena, rows, key->index), NULL);
}

// ---- Keys from equalities

// Whether the expression uses outer columns and no others, and can safely be moved outside.
static bool is_outer(const Correlation *c, Expr *expr) {
    Count count = count_in_expr(c->ranges, expr);
    return count.inside && !count.outside && expr->kind != EXPR_ROW &&
           !walk_has_kind(expr, EXPR_SUBQUERY) && !walk_is_volatile(expr);
}

// Which side of `inner = outer` is the outer one, or -1 if it is no such condition.
static int outer_side(const Correlation *c, const Expr *test) {
    if (!(test->kind == EXPR_OP && text_equal(test->text, "=")) &&
        !(test->kind == EXPR_DISTINCT && test->negated))
        return -1;
    for (int side = 0; side < 2; side++)
        if (is_outer(c, tree_arg(test, side)) &&
            !walk_mentions(tree_arg(test, 1 - side), c->ranges))
            return side;
    return -1;
}

// Whether every use of an outer column is in a WHERE condition that can become a key.
static bool has_only_equalities(const Correlation *c, Query *query) {
    if (query->kind != QUERY_SELECT)
        return false;
    if (!is_plain(query))
        return has_only_equalities(c, layers_below(query)->query);
    int uses = uses_in_query(c, query);
    Range *base = correlated_base(c, query);
    if (base && has_only_equalities(c, base->query))
        uses -= uses_in_query(c, base->query);
    Vec conjuncts = {0};
    tree_conjuncts(c->t->arena, query->where, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts)
        if (is_outer(c, conjunct) || outer_side(c, conjunct) >= 0)
            uses -= count_in_expr(c->ranges, conjunct).inside;
    return uses == 0;
}

static Vec keys_from_equalities(Correlation *c, Query *query) {
    Arena *arena = c->t->arena;
    Range *base = correlated_base(c, query);
    Vec keys = base ? add_keys(c, base->query) : (Vec){0}, conjuncts = {0};
    forward_keys(c, query, base, keys);
    tree_conjuncts(arena, query->where, &conjuncts);
    query->where = NULL;
    VEC_EACH (Expr, test, conjuncts) {
        int side = outer_side(c, test);
        if (is_outer(c, test)) {
            vec_push(arena, &keys, key_new(arena, NO_COLUMN, test, false));
        } else if (side >= 0) {
            int index = make_target(arena, query, tree_arg(test, 1 - side), NULL);
            vec_push(arena, &keys,
                     key_new(arena, index, tree_arg(test, side), test->kind != EXPR_OP));
        } else {
            query->where = make_and(arena, query->where, test);
        }
    }
    return keys;
}

// ---- Keys from the domain

typedef struct Rebinding {
    Arena *arena;
    Range *rows;
    Vec keys;
} Rebinding;

static WalkStep rebind_column(Expr **place, void *data) {
    Rebinding *rebinding = data;
    VEC_EACH (JoinKey, key, rebinding->keys)
        if ((*place)->kind == EXPR_COLUMN && tree_equal(*place, key->outer))
            *place = make_column(rebinding->arena, rebinding->rows, key->index);
    return WALK_INTO;
}

// Joins a copy of the domain to the start of the query's join chain, and returns its range.
static Range *join_domain(Correlation *c, Query *query) {
    Translation *t = c->t;
    Range *domain = make_query_range(t->arena, layers_copy(t, c->domain), NULL);
    Range **base = base_of(query);
    if (!base) {
        query->from = VEC_OF(t->arena, domain);
        return domain;
    }
    if ((*base)->kind == RANGE_JOIN) {
        layers_wrap(t, query, base);
        if (uses_in_query(c, (*base)->query))
            dialect_refuse(t, "a FULL JOIN that uses an outer column");
    }
    *base = make_join(t->arena, JOIN_INNER, domain, *base, NULL);
    return domain;
}

// Makes a plain query read the outer values from the domain, and returns its keys. Other correlated
// tables in its FROM then depend on the domain, and are decorrelated when the walk reaches them.
static Vec keys_from_domain(Correlation *c, Query *query) {
    Rebinding rebinding = {c->t->arena, correlated_base(c, query), {0}};
    if (rebinding.rows) {
        rebinding.keys = add_keys(c, rebinding.rows->query);
    } else {
        rebinding.rows = join_domain(c, query);
        VEC_EACH (Expr, column, c->columns)
            vec_push(c->t->arena, &rebinding.keys, key_new(c->t->arena, column_at, column, true));
    }
    walk_query(&(Walker){.expr = rebind_column, .data = &rebinding}, query);
    forward_keys(c, query, rebinding.rows, rebinding.keys);
    return rebinding.keys;
}

static WalkStep note_range(Expr **place, void *data) {
    Correlation *needed = data;
    if ((*place)->kind == EXPR_COLUMN)
        vec_push_unique(needed->t->arena, &needed->ranges, (*place)->range);
    return WALK_INTO;
}

// Returns the join chain without the left joins whose columns are not needed. Those can only repeat
// rows, which makes no difference to a domain.
static Range *without_unused_joins(Correlation *needed, Range *chain) {
    if (chain->kind != RANGE_JOIN || chain->join == JOIN_FULL)
        return chain;
    if (chain->join == JOIN_LEFT && !vec_has(needed->ranges, chain->right))
        return without_unused_joins(needed, chain->left);
    if (chain->on)
        walk_expr(&(Walker){.expr = note_range, .data = needed}, &chain->on);
    return make_join(needed->t->arena, chain->join, without_unused_joins(needed, chain->left),
                     chain->right, chain->on);
}

// Builds the domain: SELECT DISTINCT outer columns FROM left WHERE the host's conditions on `left`.
// It shares nodes with the host, so only copies of it may be put in the tree.
static Query *domain_of(const Correlation *c, Query *host, Range *left) {
    Arena *arena = c->t->arena;
    Correlation needed = {.t = c->t, .ranges = vec_copy(arena, c->ranges)};
    Query *domain = make_select(arena, without_unused_joins(&needed, left));
    Vec leaves = {0}, conjuncts = {0};
    tree_leaves(arena, domain->from, &leaves);
    tree_conjuncts(arena, host->where, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts)
        if (!count_in_expr(leaves, conjunct).outside && !walk_is_volatile(conjunct))
            domain->where = make_and(arena, domain->where, conjunct);
    VEC_EACH (Expr, column, c->columns)
        make_target(arena, domain, column, NULL);
    domain->group = layers_columns(c->t, layers_nest(c->t, domain));
    domain->aggregated = true;
    return domain;
}

// ---- Keys through the other layers

static Vec key_columns(Correlation *c, Range *rows, Vec keys) {
    Vec columns = {0};
    VEC_EACH (JoinKey, key, keys)
        if (key->index != NO_COLUMN)
            vec_push(c->t->arena, &columns, make_column(c->t->arena, rows, key->index));
    return columns;
}

// Makes a LIMIT or OFFSET apply to each outer row's part of the result:
//
//     ORDER BY x LIMIT n
//     WHERE row_number() OVER (PARTITION BY keys ORDER BY x) <= n
static void limit_each_key(Translation *t, Query *query, Vec partition) {
    Arena *arena = t->arena;
    Expr *limit = query->limit, *offset = query->offset ? query->offset : make_integer(arena, 0);
    if ((limit && !constant_is_literal(limit)) || !constant_is_literal(offset))
        dialect_refuse(t, "a LIMIT or OFFSET that is not a constant");
    int number = layers_number(t, query, partition, query->order);
    query->order = (Vec){0};
    query->limit = query->offset = NULL;
    Range *rows = layers_nest(t, query);
    query->targets.count--;
    Expr *place =
        make_op(arena, make_column(arena, rows, number), "-",
                make_form(arena, "COALESCE", VEC_OF(arena, offset, make_integer(arena, 0))));
    query->where = make_op(arena, place, ">", make_integer(arena, 0));
    if (limit && constant_text(limit))
        query->where =
            make_and(arena, query->where, make_op(arena, copy_expr(arena, place), "<=", limit));
}

// Passes keys up through a grouped, window or limited layer, which must then work on each key's
// rows separately.
static Vec keys_through_layer(Correlation *c, Query *query) {
    Arena *arena = c->t->arena;
    Range *rows = layers_below(query);
    Vec keys = add_keys(c, rows->query);
    if (query->aggregated)
        vec_extend(arena, &query->group, key_columns(c, rows, keys));
    VEC_EACH (Target, target, query->targets)
        if (target->expr->window)
            vec_extend(arena, &target->expr->window->partition, key_columns(c, rows, keys));
    Vec partition = key_columns(c, rows, keys);
    forward_keys(c, query, rows, keys);
    if (query->limit || query->offset)
        limit_each_key(c->t, query, partition);
    return keys;
}

// Removes the correlation from a query, and returns its JoinKeys. Their columns come after the
// query's own.
static Vec add_keys(Correlation *c, Query *query) {
    if (error_is_set(c->t->error))
        return (Vec){0};
    if (query->kind == QUERY_VALUES)
        layers_nest(c->t, query);
    if (query->kind == QUERY_SET) {
        Vec keys = add_keys(c, query->left);
        add_keys(c, query->right);
        for (int i = 0; i < keys.count; i++)
            make_target(c->t->arena, query, NULL, NULL);
        return keys;
    }
    if (!is_plain(query))
        return keys_through_layer(c, query);
    return c->domain ? keys_from_domain(c, query) : keys_from_equalities(c, query);
}

// ---- One lateral join

typedef struct Substitution {
    Arena *arena;
    Range *range;
    Vec values; // of Expr, for each column; NULL leaves it
} Substitution;

static WalkStep substitute_column(Expr **place, void *data) {
    Substitution *s = data;
    Expr *expr = *place;
    if (expr->kind != EXPR_COLUMN || expr->range != s->range || expr->index >= s->values.count ||
        !s->values.items[expr->index])
        return WALK_INTO;
    *place = copy_expr(s->arena, s->values.items[expr->index]);
    return WALK_PAST;
}

static void substitute(Translation *t, Query *host, Range *range, Vec values) {
    Substitution substitution = {t->arena, range, values};
    walk_query(&(Walker){.expr = substitute_column, .data = &substitution}, host);
}

static bool is_movable(const Expr *expr) {
    return !expr || (!walk_has_kind(expr, EXPR_SUBQUERY) && !walk_is_volatile(expr));
}

// Moves a plain layer that lies over a grand total into the host. The grand total itself is then
// what is joined, as restore_counts() requires.
//
//     SELECT s.n FROM a, LATERAL (SELECT c1 + 1 AS n FROM (SELECT count(*) ...)) s
//     SELECT s.c1 + 1 FROM a, LATERAL (SELECT count(*) ...) s
static void flatten_grand_total(Translation *t, Query *host, Range *join) {
    Range *rows = join->right;
    Query *layer = rows->query;
    bool movable = is_plain(layer) && !layer->fence && layer->from.count &&
                   sublinks_is_grand_total(layers_below(layer)) && is_movable(layer->where);
    Vec values = {0};
    VEC_EACH (Target, target, layer->targets) {
        movable = movable && is_movable(target->expr);
        vec_push(t->arena, &values, target->expr);
    }
    if (!movable)
        return;
    Expr *present = make_and(t->arena, layer->where, join->on);
    Substitution in_condition = {t->arena, rows, values};
    if (present)
        walk_expr(&(Walker){.expr = substitute_column, .data = &in_condition}, &present);
    if (join->join == JOIN_INNER)
        host->where = make_and(t->arena, host->where, present);
    for (int i = 0; present && join->join == JOIN_LEFT && i < values.count; i++)
        values.items[i] = make_case(t->arena, present, values.items[i], NULL);
    join->on = NULL;
    join->right = layers_below(layer);
    substitute(t, host, rows, values);
}

// A grand total always has a row, but once it is grouped by its keys it has none for an outer row
// without matches. So the join becomes a left join, and each count becomes COALESCE(count, 0).
static void restore_counts(Translation *t, Query *host, Range *join) {
    Vec values = {0};
    VEC_EACH (Target, target, join->right->query->targets) {
        Vec either = VEC_OF(t->arena, make_column(t->arena, join->right, target_at),
                            make_integer(t->arena, 0));
        bool counts = target->expr->kind == EXPR_CALL && text_equal(target->expr->text, "count");
        vec_push(t->arena, &values, counts ? make_form(t->arena, "COALESCE", either) : NULL);
    }
    join->join = JOIN_LEFT;
    substitute(t, host, join->right, values);
}

static Correlation correlation_of(Translation *t, Query *query) {
    Correlation c = {.t = t};
    Vec uses = layers_outer_columns(t, query);
    VEC_EACH (Expr, use, uses) {
        bool known = false;
        VEC_EACH (Expr, column, c.columns)
            known |= tree_equal(column, use);
        if (!known)
            vec_push(t->arena, &c.columns, copy_expr(t->arena, use));
        vec_push_unique(t->arena, &c.ranges, use->range);
    }
    return c;
}

static void join_on_keys(Translation *t, Query *host, Range *join) {
    Arena *arena = t->arena;
    if (join->right->kind != RANGE_QUERY || !layers_outer_columns(t, join->right->query).count)
        return;
    flatten_grand_total(t, host, join);
    Range *rows = join->right;
    Correlation c = correlation_of(t, rows->query);
    if (!c.columns.count)
        return;
    if (walk_query_any(rows->query, layers_may_fail, NULL) || !has_only_equalities(&c, rows->query))
        c.domain = domain_of(&c, host, join->left);
    if (sublinks_is_grand_total(rows))
        restore_counts(t, host, join);
    Vec keys = add_keys(&c, rows->query);
    VEC_EACH (JoinKey, key, keys) {
        Expr *equal =
            make_op(arena, copy_expr(arena, key->outer), "=", make_column(arena, rows, key->index));
        if (key->index == NO_COLUMN) {
            equal = key->outer;
        } else if (key->null_matches) {
            equal = make_expr(arena, EXPR_DISTINCT, equal->args);
            equal->negated = true;
        }
        join->on = make_and(arena, join->on, equal);
    }
}

static void decorrelate_chain(Translation *t, Query *host, Range *join) {
    if (join->kind != RANGE_JOIN)
        return;
    decorrelate_chain(t, host, join->left);
    if (join->join != JOIN_FULL && !error_is_set(t->error))
        join_on_keys(t, host, join);
}

// Decorrelates the FROM of one query. The walk goes from the outside in, so the query itself is no
// longer correlated when it gets here.
static WalkStep decorrelate_select(Query *query, void *data) {
    Translation *t = data;
    if (is_plain(query))
        sublinks_to_joins(t, query);
    if (query->from.count)
        decorrelate_chain(t, query, layers_below(query));
    return error_is_set(t->error) ? WALK_STOP : WALK_INTO;
}

void decorrelate_query(Translation *t, Query *query) {
    walk_query(&(Walker){.query = decorrelate_select, .data = t}, query);
}
