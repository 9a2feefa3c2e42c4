#include "policy/compile/lower.h"

#include "base/text.h"
#include "policy/compile/unique.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

// ---- Bare source columns

typedef struct Bare {
    Compilation *compilation;
    Vec values; // of Expr, each once
} Bare;

// Wraps each bare source column in SOLE, and collects it. A subquery from joined_dimension.h counts
// as such a column.
static WalkStep replace_bare(Expr **place, void *data) {
    Bare *bare = data;
    Arena *arena = bare->compilation->arena;
    Expr *expr = *place;
    if (expr->over_bag)
        return WALK_PAST;
    if (!expr->from_policy &&
        (expr->kind != EXPR_COLUMN || !vec_has(bare->compilation->rows, expr->range)))
        return WALK_INTO;
    expr->type = infer_type(arena, expr);
    *place = make_expr(arena, EXPR_SOLE, VEC_OF(arena, expr));
    (*place)->type = expr->type;
    VEC_EACH (const Expr, value, bare->values)
        if (tree_equal(value, expr))
            return WALK_PAST;
    vec_push(bare->compilation->scratch, &bare->values, expr);
    return WALK_PAST;
}

static Expr *when_single(const Bare *bare, Expr *value) {
    Arena *arena = bare->compilation->arena;
    // HIDE and MASK need no SINGLE, because they judge one row at a time. The plain condition can
    // also use an index.
    const Policy *policy = bare->compilation->policy;
    if (bare->values.count == 0 || (policy->resolution <= RESOLUTION_MASK && !policy->keys.count))
        return value;
    Expr *single = NULL;
    VEC_EACH (const Expr, column, bare->values)
        single = make_and(arena, single,
                          make_expr(arena, EXPR_SINGLE, VEC_OF(arena, copy_expr(arena, column))));
    return make_case(arena, single, value, NULL);
}

static Expr *lower_atom(Compilation *compilation, Expr *atom) {
    if (tree_is_untyped(atom))
        return make_cast_builtin(compilation->arena, atom, "bool");
    Bare bare = {.compilation = compilation};
    walk_expr(&(Walker){.expr = replace_bare, .data = &bare}, &atom);
    return when_single(&bare, atom);
}

// ---- Where a dimension is looked up

static bool is_atom(const Expr *expr) {
    return expr->kind != EXPR_AND && expr->kind != EXPR_OR && expr->kind != EXPR_NOT;
}

static bool mentions(const Expr *expr, Range *dimension) {
    return walk_mentions(expr, (Vec){(void *[]){dimension}, 1, 1});
}

// Returns the operand that mentions the dimension, or NULL if none or several do.
static Expr *only_mention(Vec operands, Range *dimension) {
    Expr *found = NULL;
    VEC_EACH (Expr, operand, operands)
        if (mentions(operand, dimension)) {
            if (found)
                return NULL;
            found = operand;
        }
    return found;
}

// Whether one AND group or lone atom in `expr` holds all the mentions that `expr` has.
static bool fits_one_group(const Expr *expr, Range *dimension) {
    while (expr && (expr->kind == EXPR_OR || expr->kind == EXPR_NOT))
        expr = only_mention(expr->args, dimension);
    return expr != NULL;
}

static Vec mentioned(Compilation *compilation, const Expr *expr, Vec dimensions) {
    Vec found = {0};
    VEC_EACH (Range, dimension, dimensions)
        if (mentions(expr, dimension))
            vec_push(compilation->arena, &found, dimension);
    return found;
}

// ---- Groups

typedef struct Group {
    Compilation *compilation;
    bool positive;  // under an even number of NOTs
    Vec dimensions; // those that are looked up here
    Vec keys;
    Expr *others; // the conjuncts that test those rows
} Group;

static bool is_key(const Group *group, const Expr *conjunct) {
    bool equality =
        conjunct->kind == EXPR_OP && conjunct->args.count == 2 && text_equal(conjunct->text, "=");
    return (equality || conjunct->kind == EXPR_COLUMN) &&
           walk_mentions(conjunct, group->dimensions);
}

static Expr *all_of(Arena *arena, Vec conjuncts) {
    if (conjuncts.count <= 1)
        return conjuncts.count ? conjuncts.items[0] : NULL;
    return make_expr(arena, EXPR_AND, vec_copy(arena, conjuncts));
}

static Query *select_from(const Group *group, Expr *target, Vec keys, Expr *more) {
    Arena *arena = group->compilation->arena;
    Query *query = make_select(arena, NULL);
    query->from = group->dimensions;
    query->where = make_and(arena, all_of(arena, keys), more);
    make_target(arena, query, target, NULL);
    return query;
}

static Query *select_matches(const Group *group, Expr *more) {
    return select_from(group, make_integer(group->compilation->arena, 1), group->keys, more);
}

static bool is_outer_column(const Expr *expr, const void *data) {
    const Group *group = data;
    return expr->over_bag ||
           (expr->kind == EXPR_COLUMN && !vec_has(group->dimensions, expr->range));
}

// Where it can, turns a group into a comparison with a subquery that is computed once, so that an
// index of the source can be used. Returns NULL for any other group.
//
//     u.id = CURRENT_USER AND u.tenant = r.tenant
// becomes
//     r.tenant = (SELECT u.tenant FROM users u WHERE u.id = CURRENT_USER)
static Expr *as_scalar_lookup(const Group *group) {
    Arena *arena = group->compilation->arena;
    Vec rest = {0};
    Expr *link = NULL;
    VEC_EACH (Expr, key, group->keys) {
        if (!walk_any(key, is_outer_column, group))
            vec_push(arena, &rest, key);
        else if (link)
            return NULL;
        else
            link = key;
    }
    if (!link || !group->positive ||
        (group->others && walk_any(group->others, is_outer_column, group)) ||
        !unique_match(group->compilation->scratch, group->dimensions, rest))
        return NULL;
    VEC_EACH (Expr, side, link->args)
        if (side->kind == EXPR_COLUMN && vec_has(group->dimensions, side->range) &&
            !walk_mentions(tree_arg(link, 1 - side_at), group->dimensions)) {
            link->args.items[side_at] =
                make_subquery(arena, SUBLINK_SCALAR, select_from(group, side, rest, group->others));
            return link;
        }
    return NULL;
}

static Expr *look_up(const Group *group, bool unique) {
    Arena *arena = group->compilation->arena;
    Expr *others = group->others, *scalar = as_scalar_lookup(group);
    if (scalar)
        return scalar;
    if (!others || unique) {
        Expr *met = others && !group->positive ? make_is(arena, others, "NOT FALSE") : others;
        return make_subquery(arena, SUBLINK_EXISTS, select_matches(group, met));
    }
    Query *matches = copy_query(arena, select_matches(group, NULL));
    Query *failures = select_matches(group, group->positive ? make_is(arena, others, "NOT TRUE")
                                                            : make_not(arena, others));
    return make_and(arena, make_subquery(arena, SUBLINK_EXISTS, matches),
                    make_not(arena, make_subquery(arena, SUBLINK_EXISTS, failures)));
}

// Decides which dimensions are looked up in this group, and returns the others, which fit a smaller
// group inside it. A dimension whose only atom also mentions one of this group's stays here: the
// meaning is the same, and one subquery does for both.
static Vec assign_dimensions(Group *group, Vec conjuncts, Vec dimensions) {
    Arena *arena = group->compilation->arena;
    Vec deeper = {0};
    VEC_EACH (Range, dimension, dimensions) {
        const Expr *only = only_mention(conjuncts, dimension);
        bool goes_on =
            only && (is_atom(only) ? conjuncts.count > 1 : fits_one_group(only, dimension));
        vec_push(arena, goes_on ? &deeper : &group->dimensions, dimension);
    }
    for (int at = deeper.count - 1; at >= 0; at--) {
        const Expr *only = only_mention(conjuncts, deeper.items[at]);
        if (is_atom(only) && walk_mentions(only, group->dimensions)) {
            vec_push(arena, &group->dimensions, deeper.items[at]);
            vec_remove(&deeper, at);
        }
    }
    return deeper;
}

static Expr *lower(Compilation *compilation, Expr *expr, Vec dimensions, bool positive);

static Expr *lower_group(Compilation *compilation, Expr *expr, Vec dimensions, bool positive) {
    Arena *arena = compilation->arena;
    Group group = {.compilation = compilation, .positive = positive};
    Vec conjuncts = {0}, others = {0}, outside = {0};
    tree_conjuncts(compilation->scratch, expr, &conjuncts);
    Vec deeper = assign_dimensions(&group, conjuncts, dimensions);
    VEC_EACH (Expr, conjunct, conjuncts) {
        if (is_key(&group, conjunct)) {
            vec_push(compilation->scratch, &group.keys, conjunct);
            continue;
        }
        Vec *list = walk_mentions(conjunct, group.dimensions) ? &others : &outside;
        vec_push(compilation->scratch, list,
                 lower(compilation, conjunct, mentioned(compilation, conjunct, deeper), positive));
    }
    if (group.dimensions.count == 0)
        return all_of(arena, outside);
    group.others = all_of(arena, others);
    bool unique = unique_match(compilation->scratch, group.dimensions, group.keys);
    Bare bare = {.compilation = compilation};
    walk_exprs(&(Walker){.expr = replace_bare, .data = &bare}, group.keys);
    return when_single(&bare, make_and(arena, look_up(&group, unique), all_of(arena, outside)));
}

// Lowers any condition. `dimensions` are those that are used only inside `expr`, and fit one group
// there.
static Expr *lower(Compilation *compilation, Expr *expr, Vec dimensions, bool positive) {
    if (expr->kind == EXPR_AND || (is_atom(expr) && dimensions.count))
        return lower_group(compilation, expr, dimensions, positive);
    if (is_atom(expr))
        return lower_atom(compilation, expr);
    VEC_EACH (Expr, operand, expr->args)
        expr->args.items[operand_at] =
            lower(compilation, operand, mentioned(compilation, operand, dimensions),
                  positive ^ (expr->kind == EXPR_NOT));
    return expr;
}

// The whole constraint counts as a group too, so that every dimension fits one.
Expr *lower_constraint(Compilation *compilation, Expr *constraint) {
    return lower_group(compilation, constraint,
                       mentioned(compilation, constraint, compilation->dimensions), true);
}
