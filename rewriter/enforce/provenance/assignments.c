#include "rewriter/enforce/provenance/assignments.h"

#include "base/text.h"

#include <string.h>

typedef struct Search {
    Enforcer *e;
    const Policy *policy;
    const Flow *flow;
    Vec *candidates; // for each source
    int *chosen;
    Vec found;
} Search;

static int slot_at(Vec candidates, int index) {
    return *(const int *)candidates.items[index];
}

// Slots that every witness binds come first, because enumerate_linear() compares all others with
// the first ones.
Vec assignments_candidates(Enforcer *e, const Policy *policy, const Source *source,
                           const Subject *subject) {
    const Relation *relation = source->row->relation;
    bool about_old_row =
        subject->write == SINK_UPDATE && policy->sink && policy->sink->relation == relation;
    Vec candidates = {0};
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < subject->flow->count; i++) {
            const Slot *slot = &subject->flow->slots[i];
            if (slot->relation == relation && slot->total == (round == 0) &&
                !(about_old_row && slot->in_update_where) && !vec_has(slot->idle, source))
                vec_push(e->arena, &candidates, arena_copy(e->arena, &i, sizeof i));
        }
    }
    return candidates;
}

static void add_chosen(Search *search) {
    Arena *arena = search->e->arena;
    int count = search->policy->sources.count;
    Slots slots = {arena_copy(arena, search->chosen, sizeof(int) * (size_t)count), count};
    vec_push(arena, &search->found, arena_copy(arena, &slots, sizeof slots));
}

static bool is_chosen(const Search *search, int slot, int before) {
    for (int i = 0; i < before; i++)
        if (search->chosen[i] == slot)
            return true;
    return false;
}

static void enumerate(Search *search, int source) {
    Enforcer *e = search->e;
    if (source == search->policy->sources.count) {
        add_chosen(search);
        if (source > 1 && search->found.count > e->input->options.max_assignments)
            error_refuse(e->error, "Read the policy's sources fewer times in one statement.",
                         "policy \"%s\" has more than %d assignments of its sources to this "
                         "statement's tables",
                         search->policy->name, e->input->options.max_assignments);
        return;
    }
    for (int i = 0; i < search->candidates[source].count && !enforcer_failed(e); i++) {
        search->chosen[source] = slot_at(search->candidates[source], i);
        if (!is_chosen(search, search->chosen[source], source))
            enumerate(search, source + 1);
    }
}

// ---- Symmetric policies

typedef struct Mentioned {
    const Policy *policy;
    int source; // -1 for none
    bool several;
} Mentioned;

static WalkStep note_source(Expr **place, void *data) {
    Mentioned *mentioned = data;
    int source = application_source_of(mentioned->policy, *place);
    mentioned->several |= source >= 0 && mentioned->source >= 0 && source != mentioned->source;
    mentioned->source = source >= 0 ? source : mentioned->source;
    return WALK_INTO;
}

static Mentioned sources_in(const Policy *policy, const Expr *expr) {
    Mentioned mentioned = {policy, -1, false};
    Expr *root = (Expr *)expr;
    walk_expr(&(Walker){.expr = note_source, .data = &mentioned}, &root);
    return mentioned;
}

static Range *row_of(const Policy *policy, int source) {
    return ((const Source *)policy->sources.items[source])->row;
}

// Whether the node equates the same expression of two sources, as in f(a) = f(b). That is
// transitive, so it need not be tested for every pair of slots.
static bool is_mirrored(Enforcer *e, const Policy *policy, const Expr *expr) {
    bool equality = expr->kind == EXPR_OP ? text_equal(expr->text, "=")
                                          : expr->kind == EXPR_DISTINCT && expr->negated;
    if (!equality || expr->args.count != 2)
        return false;
    Mentioned left = sources_in(policy, tree_arg(expr, 0)),
              right = sources_in(policy, tree_arg(expr, 1));
    if (left.several || right.several || left.source < 0 || right.source < 0 ||
        row_of(policy, left.source)->relation != row_of(policy, right.source)->relation)
        return false;
    Copier copier = {.arena = e->arena};
    copy_redirect(&copier, row_of(policy, left.source), row_of(policy, right.source));
    return tree_equal(copy_expr_with(&copier, tree_arg(expr, 0)), tree_arg(expr, 1));
}

// Whether the constraint is an AND of conditions on one source each, and of mirrored equalities.
// CASE WHEN x THEN y END counts as x AND y.
static bool is_symmetric(Enforcer *e, const Policy *policy, const Expr *expr) {
    if (!sources_in(policy, expr).several || is_mirrored(e, policy, expr))
        return true;
    int parts = expr->kind == EXPR_AND ? expr->args.count : 0;
    if (expr->kind == EXPR_CASE && !expr->simple && expr->args.count == 3 &&
        tree_arg(expr, 2)->kind == EXPR_NULL)
        parts = 2;
    for (int i = 0; i < parts; i++)
        if (!is_symmetric(e, policy, tree_arg(expr, i)))
            return false;
    return parts > 0;
}

// Whether the first candidates can represent all others in comparisons. They must be bound whenever
// another slot is, and every assignment must have the same bag.
static bool has_representatives(const Search *search) {
    const Slot *slots = search->flow->slots;
    int sources = search->policy->sources.count,
        cohort = slots[slot_at(search->candidates[0], 0)].cohort;
    bool together = true, flat = true;
    for (int source = 0; source < sources; source++) {
        Vec candidates = search->candidates[source];
        for (int i = 0; i < candidates.count; i++) {
            together &= slots[slot_at(candidates, i)].cohort == cohort;
            flat &= slots[slot_at(candidates, i)].flat;
        }
        flat &= slots[slot_at(candidates, 0)].total;
    }
    return together || (flat && sources == 2);
}

// Assigns each source to each of its slots once, and the other sources to their first free slots.
static void enumerate_linear(Search *search) {
    int sources = search->policy->sources.count;
    for (int place = 0; place < sources; place++) {
        for (int i = 0; i < search->candidates[place].count; i++) {
            memset(search->chosen, SLOT_NONE, sizeof(int) * (size_t)sources);
            search->chosen[place] = slot_at(search->candidates[place], i);
            for (int other = 0; other < sources; other++) {
                int first = 0;
                while (other != place &&
                       is_chosen(search, slot_at(search->candidates[other], first), sources))
                    first++;
                if (other != place)
                    search->chosen[other] = slot_at(search->candidates[other], first);
            }
            add_chosen(search);
        }
    }
}

Vec assignments_of(Enforcer *e, const Policy *policy, const Subject *subject) {
    int sources = policy->sources.count;
    Search search = {e,
                     policy,
                     subject->flow,
                     ARENA_ARRAY(e->arena, Vec, sources),
                     ARENA_ARRAY(e->arena, int, sources),
                     {0}};
    double all = 1, linear = 0;
    // With a column list, the sources of one relation may have different candidates.
    bool listed = false;
    VEC_EACH (const Source, source, policy->sources)
        listed |= source->columns.count > 0;
    VEC_EACH (const Source, source, policy->sources) {
        Vec candidates = assignments_candidates(e, policy, source, subject);
        int taken = 0;
        for (int i = 0; !listed && i < source_at; i++)
            taken += row_of(policy, i)->relation == source->row->relation;
        if (candidates.count <= taken)
            return (Vec){0};
        search.candidates[source_at] = candidates;
        all *= candidates.count - taken;
        linear += candidates.count;
    }
    if (sources > 1 && !listed && linear < all && has_representatives(&search) &&
        is_symmetric(e, policy, policy->constraint))
        enumerate_linear(&search);
    else
        enumerate(&search, 0);
    return search.found;
}
