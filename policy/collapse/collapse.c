#include "policy/collapse/collapse.h"

#include "base/memory.h"
#include "base/text.h"
#include "policy/read/number.h"
#include "policy/read/render.h"
#include "sql/tree/walk.h"

#include <stdlib.h>
#include <string.h>

// Up to this many policies of one shape keep their own names, so that an error or a notice says
// which one it means. More become one rule.
enum {
    MOST_KILLS_APART = 128,
    MOST_OTHERS_APART = 16,
};

// How a literal's value affects the verdict.
typedef enum LiteralRole {
    LITERAL_UNKNOWN,
    LITERAL_LOWER_BOUND, // a greater value is stricter
    LITERAL_UPPER_BOUND, // a smaller value is stricter
    LITERAL_EQUALITY,
    LITERAL_EXCLUSION,
} LiteralRole;

// What is known of one of the shape's literals.
typedef struct Slot {
    LiteralRole role;
    int conjunct; // literals in different top-level conjuncts collapse independently
    bool varies;
} Slot;

typedef struct Collapser {
    Arena arena;
    Rules *rules;
    Shape *shape;
    Rendering rendering;
    Slot *slots;
    int *key, key_count; // the slots on which the instances of a group agree
    // The lists of excluded values. In an instance, a Value without text stands for a list, and its
    // address is the key here.
    Map lists;
} Collapser;

// Consecutive instances of the shape.
typedef struct Run {
    size_t first, end;
} Run;

static Instance *instance_at(const Collapser *collapser, size_t index) {
    return shape_instance(collapser->shape, index);
}

// ---- What each literal does

static void set_role(Collapser *collapser, const Expr *literal, LiteralRole role) {
    const RenderedToken *rendered = render_literal(&collapser->rendering, literal);
    // Only the backend knows the order of strings: they may be dates, or have a collation.
    if (rendered && (rendered->token->kind == TOKEN_NUMBER || role == LITERAL_EXCLUSION))
        collapser->slots[rendered->literal].role = role;
}

static void classify_comparison(Collapser *collapser, const Expr *expr, bool negated) {
    if (expr->schema || expr->args.count != 2 || !text_among(expr->text, "< <= > >= = <>"))
        return;
    bool left = !render_literal(&collapser->rendering, tree_arg(expr, 1));
    LiteralRole role =
        (expr->text[0] == '>') ^ left ^ negated ? LITERAL_LOWER_BOUND : LITERAL_UPPER_BOUND;
    if (text_among(expr->text, "= <>"))
        role = (expr->text[0] == '=') ^ negated ? LITERAL_EQUALITY : LITERAL_EXCLUSION;
    // With a dimension, `=` may be a key, which picks rows instead of testing them.
    if (!collapser->shape->header.dimensions.count || expr->text[0] != '=')
        set_role(collapser, tree_arg(expr, left ? 0 : 1), role);
}

static void study(Collapser *collapser, const Expr *expr, bool negated) {
    if (expr->kind == EXPR_AND || expr->kind == EXPR_OR) {
        VEC_EACH (Expr, arg, expr->args)
            study(collapser, arg, negated);
    } else if (expr->kind == EXPR_NOT && !collapser->shape->header.dimensions.count) {
        study(collapser, tree_arg(expr, 0), !negated);
    } else if (expr->kind == EXPR_OP) {
        classify_comparison(collapser, expr, negated);
    } else if (expr->kind == EXPR_BETWEEN && !expr->symmetric) {
        negated ^= expr->negated;
        set_role(collapser, tree_arg(expr, 1), negated ? LITERAL_UPPER_BOUND : LITERAL_LOWER_BOUND);
        set_role(collapser, tree_arg(expr, 2), negated ? LITERAL_LOWER_BOUND : LITERAL_UPPER_BOUND);
    }
}

typedef struct Marking {
    Collapser *collapser;
    int conjunct;
} Marking;

static WalkStep mark_conjunct(Expr **place, void *data) {
    const Marking *marking = data;
    const RenderedToken *rendered = render_literal(&marking->collapser->rendering, *place);
    if (rendered)
        marking->collapser->slots[rendered->literal].conjunct = marking->conjunct;
    return WALK_INTO;
}

// Numbers the top-level conjuncts from 1, and notes which one holds each literal. A literal that
// the walk misses, such as a type's modifier, keeps 0, which means that it belongs to all of them.
static void classify_conjuncts(Collapser *collapser, Expr *constraint) {
    Vec conjuncts = {0};
    tree_conjuncts(&collapser->arena, constraint, &conjuncts);
    for (int i = conjuncts.count - 1; i >= 0; i--) {
        const Expr *between = conjuncts.items[i];
        if (between->kind == EXPR_BETWEEN && !between->negated && !between->symmetric) {
            conjuncts.items[i] = tree_arg(between, 1);
            vec_push(&collapser->arena, &conjuncts, tree_arg(between, 2));
        }
    }
    VEC_EACH (Expr, conjunct, conjuncts) {
        Marking marking = {collapser, conjunct_at + 1};
        walk_expr(&(Walker){.expr = mark_conjunct, .data = &marking}, &conjunct);
    }
}

static bool classify_shape(Collapser *collapser, Error *error) {
    const Shape *shape = collapser->shape;
    const Instance *first = instance_at(collapser, 0);
    Vec *literals = ARENA_ARRAY(&collapser->arena, Vec, shape->width);
    for (int slot = 0; slot < shape->width; slot++) {
        literals[slot] = VEC_OF(&collapser->arena, first->values[slot]);
        for (size_t i = 1; i < shape_count(shape) && !collapser->slots[slot].varies; i++)
            collapser->slots[slot].varies =
                instance_at(collapser, i)->values[slot] != first->values[slot];
    }
    Expr *constraint =
        render_expression(&collapser->rendering, shape->header.constraint, literals, error);
    if (!constraint)
        return render_locate(&collapser->rendering, shape->header.constraint.items[0].location,
                             error);
    study(collapser, constraint, false);
    if (!shape->header.dimensions.count)
        classify_conjuncts(collapser, constraint);
    return true;
}

// ---- Groups

static int compare_keys(const void *a, const void *b, void *data) {
    const Collapser *collapser = data;
    for (int i = 0; i < collapser->key_count; i++) {
        const Value *x = ((const Instance *)a)->values[collapser->key[i]];
        const Value *y = ((const Instance *)b)->values[collapser->key[i]];
        if (x == y)
            continue;
        int order = x->text[0] || y->text[0] ? strcmp(x->text, y->text) : x < y ? -1 : 1;
        if (order)
            return order;
    }
    return 0;
}

// Most runs are in order already, and finding that out costs far less than a sort.
static void sort(Collapser *collapser, Run run,
                 int (*compare)(const void *, const void *, void *)) {
    for (size_t i = run.first + 1; i < run.end; i++)
        if (compare(instance_at(collapser, i - 1), instance_at(collapser, i), collapser) > 0) {
            qsort_r(instance_at(collapser, run.first), run.end - run.first,
                    shape_instance_size(collapser->shape), compare, collapser);
            return;
        }
}

// Brings together the instances that agree on every slot but `free_slot`; or, with `in_conjunct`,
// on every other slot of its conjunct.
static void sort_groups(Collapser *collapser, Run run, int free_slot, bool in_conjunct) {
    int conjunct = in_conjunct ? collapser->slots[free_slot].conjunct : 0;
    collapser->key_count = 0;
    for (int slot = 0; slot < collapser->shape->width; slot++) {
        int other = collapser->slots[slot].conjunct;
        if (slot != free_slot && collapser->slots[slot].varies &&
            (!conjunct || !other || other == conjunct))
            collapser->key[collapser->key_count++] = slot;
    }
    sort(collapser, run, compare_keys);
}

static Run group_at(Collapser *collapser, size_t first, size_t limit) {
    size_t end = first + 1;
    while (end < limit &&
           compare_keys(instance_at(collapser, first), instance_at(collapser, end), collapser) == 0)
        end++;
    return (Run){first, end};
}

// Compares by value, and then by text. "1" and "1.0" must differ, because a CSV cell may turn out
// to be compared with text.
static int compare_numbers(const Value *a, const Value *b) {
    int order = number_compare(a->text, b->text);
    return order ? order : strcmp(a->text, b->text);
}

// The instance with the greatest value (`sign` 1) or the smallest (-1); the earliest of equals.
static size_t extreme(const Collapser *collapser, Run group, int slot, int sign) {
    size_t best = group.first;
    for (size_t i = group.first + 1; i < group.end; i++) {
        const Instance *a = instance_at(collapser, i), *b = instance_at(collapser, best);
        int order = slot < 0 ? 0 : sign * compare_numbers(a->values[slot], b->values[slot]);
        if (order > 0 || (order == 0 && a->origin->order < b->origin->order))
            best = i;
    }
    return best;
}

static void move_instance(Collapser *collapser, size_t from, size_t to) {
    memmove(instance_at(collapser, to), instance_at(collapser, from),
            shape_instance_size(collapser->shape));
}

// Drops each instance that another implies by having a stricter value in this slot. With a slot of
// -1, it drops exact repeats. A row that violates a dropped instance also violates one that stays,
// so an error still names a policy that is really violated.
static Run drop_implied(Collapser *collapser, Run run, int slot) {
    LiteralRole role = slot < 0 ? LITERAL_LOWER_BOUND : collapser->slots[slot].role;
    sort_groups(collapser, run, slot, false);
    size_t kept = run.first;
    for (Run group = {.end = run.first}; group.end < run.end;) {
        group = group_at(collapser, group.end, run.end);
        size_t a = extreme(collapser, group, slot, role == LITERAL_UPPER_BOUND ? -1 : 1);
        size_t b = role == LITERAL_EQUALITY ? extreme(collapser, group, slot, -1) : a;
        move_instance(collapser, a < b ? a : b, kept++);
        if (a != b)
            move_instance(collapser, a < b ? b : a, kept++);
    }
    return (Run){run.first, kept};
}

// The values that a group's instances have in this slot, each text once. There may be a million,
// so the map links to the texts and does not copy them.
static Vec distinct_values(Collapser *collapser, Run group, int slot) {
    size_t count = group.end - group.first;
    Vec values = {ARENA_ARRAY(&collapser->arena, void *, count), 0, (int)count};
    MapEntry *entries = memory_alloc(count * sizeof *entries);
    Map seen = {0};
    for (size_t i = group.first; i < group.end; i++) {
        const Value *value = instance_at(collapser, i)->values[slot];
        if (map_get(&seen, value->text))
            continue;
        map_link(&seen, &entries[values.count], value->text, strlen(value->text), (void *)value);
        vec_push(&collapser->arena, &values, value);
    }
    map_free(&seen);
    free(entries);
    return values;
}

static const Value *make_list(Collapser *collapser, Run group, int slot) {
    Vec *list = ARENA_NEW(&collapser->arena, Vec);
    *list = distinct_values(collapser, group, slot);
    if (list->count == 1)
        return list->items[0];
    const Value *name = shape_value(&collapser->arena, "", 0, (Location){0});
    *map_place(&collapser->arena, &collapser->lists, &name, sizeof name) = list;
    return name;
}

// Gives every instance the strictest value of its group, which leaves their AND unchanged.
static void share_strictest(Collapser *collapser, Run run, int slot) {
    LiteralRole role = collapser->slots[slot].role;
    sort_groups(collapser, run, slot, true);
    for (Run group = {.end = run.first}; group.end < run.end;) {
        group = group_at(collapser, group.end, run.end);
        if (group.end - group.first == 1)
            continue;
        const Value *value;
        if (role == LITERAL_EXCLUSION) {
            value = make_list(collapser, group, slot);
        } else {
            size_t best = extreme(collapser, group, slot, role == LITERAL_LOWER_BOUND ? 1 : -1);
            value = instance_at(collapser, best)->values[slot];
        }
        for (size_t i = group.first; i < group.end; i++)
            instance_at(collapser, i)->values[slot] = value;
    }
}

// ---- Rules

static Clause *make_clause(const Collapser *collapser, const Instance *instance) {
    Arena *arena = collapser->rules->arena;
    Clause *clause = ARENA_NEW(arena, Clause);
    clause->literals = ARENA_ARRAY(arena, Vec, collapser->shape->width);
    for (int slot = 0; slot < collapser->shape->width; slot++) {
        const Value *value = instance->values[slot];
        const Vec *list = map_get_bytes(&collapser->lists, &value, sizeof value);
        Vec values = list ? vec_copy(arena, *list) : VEC_OF(arena, value);
        VEC_EACH (Value, each, values)
            values.items[each_at] =
                shape_value(arena, each->text, strlen(each->text), each->location);
        clause->literals[slot] = values;
    }
    return clause;
}

static Rule *add_rule(Collapser *collapser, Run run, const Origin *origin) {
    Arena *arena = collapser->rules->arena;
    Rule *rule = ARENA_NEW(arena, Rule);
    *rule = (Rule){.shape = collapser->shape,
                   .origin = origin,
                   .name = origin->listed.name,
                   .description = origin->listed.description};
    for (size_t i = run.first; i < run.end; i++)
        vec_push(arena, &rule->clauses, make_clause(collapser, instance_at(collapser, i)));
    vec_push(arena, &collapser->rules->all, rule);
    collapser->rules->clauses += run.end - run.first;
    return rule;
}

// Makes one rule of the instances of `run`. They share its name, so it does not matter which of
// them a row violates, and each can take the strictest values of the others.
static Rule *merge(Collapser *collapser, Run run) {
    const Origin *origin = instance_at(collapser, run.first)->origin;
    for (int slot = 0; slot < collapser->shape->width; slot++) {
        Slot about = collapser->slots[slot];
        if (about.varies && about.role != LITERAL_UNKNOWN && about.role != LITERAL_EQUALITY)
            share_strictest(collapser, run, slot);
    }
    return add_rule(collapser, drop_implied(collapser, run, -1), origin);
}

static int compare_origins(const void *a, const void *b, void *data) {
    (void)data;
    return ((const Instance *)a)->origin->order - ((const Instance *)b)->origin->order;
}

static Run origin_at(const Collapser *collapser, size_t first, size_t limit) {
    size_t end = first + 1;
    while (end < limit &&
           instance_at(collapser, end)->origin == instance_at(collapser, first)->origin)
        end++;
    return (Run){first, end};
}

static void merge_all(Collapser *collapser, Run run, size_t origins) {
    const char *description = instance_at(collapser, 0)->origin->listed.description;
    for (size_t i = 1; i < run.end; i++)
        if (!text_equal(instance_at(collapser, i)->origin->listed.description, description))
            description = "";
    Rule *rule = merge(collapser, run);
    rule->name = arena_printf(collapser->rules->arena, "%s and %zu more", rule->name, origins - 1);
    rule->description = description;
}

static void merge_by_origin(Collapser *collapser, Run run) {
    sort(collapser, run, compare_origins);
    size_t origins = 0;
    for (size_t at = 0; at < run.end; at = origin_at(collapser, at, run.end).end)
        origins++;
    Resolution resolution = collapser->shape->header.resolution;
    bool kills = resolution == RESOLUTION_KILL || resolution == RESOLUTION_ASK;
    if (origins > (kills ? MOST_KILLS_APART : MOST_OTHERS_APART)) {
        merge_all(collapser, run, origins);
        return;
    }
    for (Run own = {0}; own.end < run.end;) {
        own = origin_at(collapser, own.end, run.end);
        merge(collapser, own);
    }
}

static int turn_of(const Shape *shape, size_t index) {
    return shape->turns.data ? ((const int *)shape->turns.data)[index] : 0;
}

// Merges each run of instances that follow one another in one template. So every policy keeps its
// name, by which it is observed, and no mask moves past another.
static void merge_neighbours(Collapser *collapser, Run run) {
    const Shape *shape = collapser->shape;
    for (size_t first = 0, end = 1; end <= run.end; end++) {
        if (end < run.end &&
            instance_at(collapser, end)->origin == instance_at(collapser, first)->origin &&
            turn_of(shape, end) <= turn_of(shape, end - 1) + 1)
            continue;
        merge(collapser, (Run){first, end})->turn = turn_of(shape, first);
        first = end;
    }
}

static bool reduce_shape(Collapser *collapser, Error *error) {
    int width = collapser->shape->width;
    collapser->rendering.arena = collapser->rendering.trees = &collapser->arena;
    collapser->slots = ARENA_ARRAY(&collapser->arena, Slot, width);
    collapser->key = ARENA_ARRAY(&collapser->arena, int, width);
    if (!classify_shape(collapser, error))
        return false;
    Run run = {0, shape_count(collapser->shape)};
    if (collapser->shape->header.masks.count || collapser->shape->header.observe) {
        merge_neighbours(collapser, run);
        return true;
    }
    bool varies = false;
    for (int slot = 0; slot < width; slot++) {
        Slot about = collapser->slots[slot];
        varies |= about.varies;
        if (about.varies && about.role != LITERAL_UNKNOWN && about.role != LITERAL_EXCLUSION)
            run = drop_implied(collapser, run, slot);
    }
    merge_by_origin(collapser, varies ? run : drop_implied(collapser, run, -1));
    return true;
}

bool collapse_shape(Rules *rules, Shape *shape, bool reduce, Error *error) {
    Collapser collapser = {.rules = rules, .shape = shape};
    size_t count = shape_count(shape);
    bool collapsed = true;
    if (reduce && count > 1 && !shape->header.udf.name && !shape->header.keys.count) {
        collapsed = reduce_shape(&collapser, error);
    } else {
        for (size_t i = 0; i < count; i++) {
            Rule *rule = add_rule(&collapser, (Run){i, i + 1}, shape_instance(shape, i)->origin);
            rule->turn = turn_of(shape, i);
        }
    }
    arena_free(&collapser.arena);
    return collapsed;
}
