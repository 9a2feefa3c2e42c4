// Damages finished trees in one place at a time, and reports whether the verifier notices.
//
//     sabotage SQL...
//
// The settings come from PGWEIR_* variables. Each attempt prints a line: the statement's number,
// the kind of damage, and "caught" or the damaged SQL, with tabs between. The linker's --wrap puts
// this program between the rewriter and the verifier, so pgweir itself needs no way in.
#include "base/text.h"
#include "policy/view.h"
#include "proxy/snapshot/snapshot.h"
#include "rewriter/verify/history.h"
#include "rewriter/verify/scopes.h"
#include "rewriter/verify/verify.h"
#include "sql/print/print.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names.
__typeof__(verify_statement) __real_verify_statement, __wrap_verify_statement;
__typeof__(history_verify) __real_history_verify, __wrap_history_verify;
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

typedef struct Trial {
    Arena *arena;
    const PolicySet *policies;
    bool portable;
    const Statement *statement;
    const char *prefix;      // of the kinds of damage
    const Query *exact_plan; // behind a quick plan; its fence only saves time
} Trial;

static int statement_number;
static const PolicySet *all_policies;

static void report(const Trial *trial, const char *kind) {
    Arena arena = {0};
    Error error = {0};
    Printed printed = {.text = "unprintable"};
    bool passed =
        __real_verify_statement(&arena, trial->policies, trial->portable, trial->statement, &error);
    if (passed)
        print_statement(&arena, trial->statement, SIZE_MAX, &printed, &error);
    printf("%d\t%s%s\t%s\n", statement_number, trial->prefix, kind,
           passed ? printed.text : "caught");
    arena_free(&arena);
}

// Reports on the tree with one field changed, and changes it back.
#define TRY(trial, kind, field, value)        \
    do {                                      \
        __typeof__(field) original = (field); \
        (field) = (value);                    \
        report(trial, kind);                  \
        (field) = original;                   \
    } while (0)

// The limit on witnesses only saves work. Without it every verdict is the same, so that is no
// damage.
static bool is_marker(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_STRING && text_starts_with(expr->text, "pgweir:") &&
           !text_starts_with(expr->text, "pgweir:many-witnesses");
}

static bool is_stop(const Expr *expr) {
    if (expr->kind != EXPR_CAST || !type_is(expr->type, "bool"))
        return false;
    const Expr *text = tree_arg(expr, 0);
    if (text->kind == EXPR_COLUMN)
        return text_equal(tree_column_name(text->range, text->index), "verdict");
    return walk_any(text, is_marker, NULL);
}

static bool is_labelled(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->label;
}

static void damage_verdict(const Trial *trial, Expr **place) {
    Arena *arena = trial->arena;
    Expr *part = *place, *yes = make_bool(arena, true);
    TRY(trial, "verdict dropped", *place, yes);
    TRY(trial, "verdict weakened", *place, make_expr(arena, EXPR_OR, VEC_OF(arena, part, yes)));
    TRY(trial, "verdict negated", *place, make_not(arena, part));
    if (part->label->parts > 1 || part->label->folded ||
        !walk_has_kind(part->label->policy->constraint, EXPR_COLUMN))
        return;
    yes->label = part->label;
    TRY(trial, "verdict emptied", *place, yes);
}

static void damage_case(const Trial *trial, Expr **place) {
    Arena *arena = trial->arena;
    Expr *expr = *place, *first = tree_arg(expr, 0);
    for (int i = 0; i + 1 < expr->args.count; i += 2)
        if (tree_arg(expr, i + 1)->kind == EXPR_STRING &&
            walk_any(tree_arg(expr, i), is_labelled, NULL) &&
            !text_equal(tree_arg(expr, i + 1)->text, "t"))
            TRY(trial, "marker disarmed", expr->args.items[i + 1], make_string(arena, "t"));
    if (first->kind == EXPR_IS && text_equal(tree_arg(first, 0)->text, "clock_timestamp"))
        TRY(trial, "stop not held back", *place, tree_arg(expr, 2));
    if (tree_arg(expr, 1)->kind == EXPR_CASE && tree_arg(expr, 2)->kind == EXPR_STRING &&
        first->kind != EXPR_IS && walk_any(tree_arg(expr, 1), is_marker, NULL))
        TRY(trial, "stop for other rows", expr->args.items[0], make_is(arena, first, "NOT FALSE"));
    if (expr->ordered_and)
        TRY(trial, "guard unordered", *place,
            make_expr(arena, EXPR_AND, VEC_OF(arena, first, tree_arg(expr, 1))));
}

// Whether it is CASE WHEN <hidden> THEN 0 WHEN <the client's condition> THEN 1 ELSE 0 END.
static bool is_shield(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_CASE && expr->position < 0 && expr->args.count == 5 &&
           tree_arg(expr, 1)->kind == EXPR_NUMBER && tree_arg(expr, 2)->position >= 0;
}

static void damage_shield(const Trial *trial, Expr **place) {
    Arena *arena = trial->arena;
    Expr *shield = *place, *hidden = tree_arg(shield, 0), *zero = tree_arg(shield, 1);
    TRY(trial, "shield dropped", shield->args.items[0], make_bool(arena, false));
    TRY(trial, "guard unordered", *place,
        make_and(arena, make_not(arena, hidden), tree_arg(shield, 2)));
    TRY(trial, "shield negated", shield->args.items[0], make_not(arena, hidden));
    TRY(trial, "shield late", shield->args,
        VEC_OF(arena, tree_arg(shield, 2), tree_arg(shield, 3), hidden, zero, zero));
    for (int i = 0; hidden->kind == EXPR_OR && i < 2; i++)
        TRY(trial, "shield misses a scan", shield->args.items[0], tree_arg(hidden, i));
}

static void damage_mask(const Trial *trial, Expr **place) {
    Expr *choice = *place, *real = tree_arg(choice, 1);
    TRY(trial, "mask dropped", *place, real);
    TRY(trial, "mask shows the value", choice->args.items[2], real);
}

// Gives each copy of the scan `data` the scan's own idle sources.
static WalkStep share_idle(Range **place, void *data) {
    if ((*place)->origin == data)
        (*place)->idle_sources = ((const Range *)data)->idle_sources;
    return WALK_INTO;
}

static void set_idle(const Trial *trial, Range *scan, Vec sources) {
    scan->idle_sources = sources;
    walk_query(&(Walker){.range = share_idle, .data = scan}, trial->statement->query);
}

// Has the sources with a column list count nowhere: neither in a scan nor in its copies, since the
// client's use of a column may have gone to any one of them.
static WalkStep damage_range(Range **place, void *data) {
    const Trial *trial = data;
    Range *scan = *place;
    Vec policies = scan->kind == RANGE_TABLE && !scan->origin && !scan->idle_sources.count
                       ? policy_set_with_source(trial->policies, scan->relation)
                       : (Vec){0};
    VEC_EACH (const Policy, policy, policies)
        if (((const Source *)policy->sources.items[0])->columns.count) {
            set_idle(trial, scan, policy->sources);
            report(trial, "source idle");
            set_idle(trial, scan, (Vec){0});
        }
    return WALK_INTO;
}

static bool is_supplied(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_SUPPLIED;
}

static void damage_cap(const Trial *trial, Expr **place) {
    Arena *arena = trial->arena;
    Expr *expr = *place, *one = make_integer(arena, 1);
    if (expr->window && expr->in_constraint) {
        TRY(trial, "cap counts one row", *place, one);
        TRY(trial, "cap counts a part", expr->window->partition, VEC_OF(arena, one));
    }
    if (expr->kind == EXPR_CASE && expr->args.count == 5 && walk_any(expr, is_supplied, NULL))
        TRY(trial, "approval assumed", expr->args.items[2], make_bool(arena, true));
    // The key of a write of one row, whose cap is the constant true.
    if (expr->kind == EXPR_AND && tree_arg(expr, 1)->label &&
        tree_arg(expr, 1)->kind == EXPR_BOOL && tree_arg(expr, 1)->label->policy->is_cap)
        TRY(trial, "key widened", tree_arg(expr, 0)->text, ">");
}

static WalkStep damage_expr(Expr **place, void *data) {
    const Trial *trial = data;
    Expr *expr = *place;
    if (expr->label) {
        damage_verdict(trial, place);
        return WALK_PAST;
    }
    // A quick plan repeats its verdict here, only to choose between the plans.
    if (expr->kind == EXPR_AND && tree_arg(expr, 0)->kind == EXPR_NOT && expr->position < 0 &&
        tree_arg(tree_arg(expr, 0), 0)->kind == EXPR_IS && walk_any(expr, is_labelled, NULL))
        return WALK_PAST;
    if (expr->kind == EXPR_CASE && expr->position < 0)
        damage_case(trial, place);
    if (expr->kind == EXPR_CASE && tree_arg(expr, 0)->label &&
        tree_arg(expr, 0)->label->policy->resolution == RESOLUTION_MASK)
        damage_mask(trial, place);
    if (is_shield(expr, NULL))
        damage_shield(trial, place);
    if (expr->query && expr->sublink == SUBLINK_EXISTS && walk_any(expr, is_shield, NULL))
        TRY(trial, "join prevented", expr->query->offset, make_integer(trial->arena, 0));
    damage_cap(trial, place);
    if (is_stop(expr))
        TRY(trial, "stop dropped", *place, make_bool(trial->arena, true));
    if (expr->kind == EXPR_CALL && text_starts_with(expr->text, "fix_")) {
        TRY(trial, "other function", expr->text, "other");
        TRY(trial, "function not called", *place, tree_arg(expr, 0));
    }
    return WALK_INTO;
}

static bool judges_cells(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->label && expr->label->policy->keys.count;
}

// `fence` reads a subquery that groups a source's rows into cells.
static void damage_cells(const Trial *trial, const Query *fence) {
    Arena *arena = trial->arena;
    Query *groups = ((const Range *)fence->from.items[0])->query;
    Range *rows = groups->from.items[0];
    Expr *id = make_column(arena, rows, 0);
    TRY(trial, "cell split", groups->group, VEC_OF(arena, groups->group.items[0], id));
    TRY(trial, "other key", groups->group.items[0], id);
    TRY(trial, "cell cut", groups->where, make_is(arena, id, "NULL"));
    if (groups->where && groups->where->query) {
        TRY(trial, "cell cut", groups->where->args.items[0], id);
        TRY(trial, "cell cut", groups->where->query->where, make_is(arena, id, "NULL"));
    }
    TRY(trial, "cell cut", rows->sample, make_call(arena, "system", (Vec){0}));
    VEC_EACH (const Target, target, groups->targets) {
        if (!text_equal(target->expr->text, "sum"))
            continue;
        TRY(trial, "row released", target->expr->text, "max");
        TRY(trial, "row released", target->expr->args.items[0], id);
        TRY(trial, "row released", target->expr->filter, make_is(arena, id, "NULL"));
    }
}

static WalkStep damage_query(Query *query, void *data) {
    Trial *trial = data;
    const Expr *where = query->where;
    if (where && where->position < 0 && where->query && !where->label && query->from.count == 1)
        trial->exact_plan = ((const Range *)query->from.items[0])->query;
    if (query->fence && query->kind == QUERY_SELECT && query != trial->exact_plan)
        TRY(trial, "fence dropped", query->fence, false);
    if (query->fence && where && judges_cells(where, NULL))
        damage_cells(trial, query);
    if (query->locks.count)
        TRY(trial, "lock dropped", query->locks, (Vec){0});
    if (where && where->kind == EXPR_COLUMN && where->range->query &&
        walk_any(tree_target(where->range->query, where->index)->expr, is_labelled, NULL))
        TRY(trial, "filter dropped", query->where, NULL);
    if (where && tree_is_write(query) && query->from.count && where->position < 0)
        TRY(trial, "write unbound", query->where, NULL);
    if (where && query->kind == QUERY_SELECT && where->label &&
        where->label->policy->resolution == RESOLUTION_REMOVE)
        TRY(trial, "judged before LIMIT", query->limit, make_integer(trial->arena, 1));
    return WALK_INTO;
}

static WalkStep claim_expr(Expr **place, void *data) {
    (void)data;
    (*place)->from_policy = true;
    return WALK_INTO;
}

static WalkStep claim_range(Range **place, void *data) {
    (void)data;
    (*place)->judged_elsewhere = true;
    return WALK_INTO;
}

static WalkStep damage_supplied(Expr **place, void *data) {
    if ((*place)->kind == EXPR_SUPPLIED) {
        TRY(data, "claim left to the client", (*place)->kind, EXPR_PARAM);
        TRY(data, "claim made a constant", (*place)->kind, EXPR_NULL);
    }
    return WALK_INTO;
}

static void add_unknown_node(const Trial *trial) {
    Query *query = trial->statement->query;
    TRY(trial, "unknown node", query->having, make_expr(trial->arena, (ExprKind)200, (Vec){0}));
}

// Passes off each other class's view of the policies as the login's.
static void swap_views(const Trial *trial) {
    for (int class = 0; class < view_class_count(all_policies); class ++) {
        if (class == view_class_of(all_policies, "agent"))
            continue;
        bool passed = scopes_verify(trial->arena, all_policies,
                                    view_enforced(trial->arena, all_policies, class), "agent",
                                    trial->statement, &(Error){0});
        printf("%d\tanother login's policies\t%s\n", statement_number,
               passed ? "passed" : "caught");
    }
}

bool __wrap_verify_statement(Arena *arena, const PolicySet *policies, bool portable,
                             const Statement *statement, Error *error) {
    if (!__real_verify_statement(arena, policies, portable, statement, error))
        return false;
    Trial trial = {arena, policies, portable, statement, "", NULL};
    walk_query(&(Walker){damage_expr, damage_range, damage_query, &trial}, statement->query);
    add_unknown_node(&trial);
    swap_views(&trial);
    walk_query(&(Walker){.expr = damage_supplied, .data = &trial}, statement->query);
    // The passes' own flags for "dealt with" must excuse nothing.
    walk_query(&(Walker){.expr = claim_expr, .range = claim_range}, statement->query);
    trial.prefix = "flagged: ";
    walk_query(&(Walker){damage_expr, damage_range, damage_query, &trial}, statement->query);
    return true;
}

bool __wrap_history_verify(Arena *arena, const PolicySet *policies, Statement *statement,
                           const StepHistory *history, Error *error) {
    const struct {
        const char *kind;
        int dropped;
        StepHistory rest;
    } damages[] = {{"read unmarked", history->marks.count, {.counts = history->counts}},
                   {"write uncounted", history->counts.count, {.marks = history->marks}}};
    for (size_t i = 0; i < COUNT_OF(damages); i++)
        if (damages[i].dropped)
            printf("%d\t%s\t%s\n", statement_number, damages[i].kind,
                   __real_history_verify(arena, policies, statement, &damages[i].rest, &(Error){0})
                       ? "missed"
                       : "caught");
    return __real_history_verify(arena, policies, statement, history, error);
}

static bool rewrite_all(const Snapshot *snapshot, int count, char **statements) {
    bool all = true;
    all_policies = rewriter_policies(snapshot->rewriter);
    for (statement_number = 0; statement_number < count; statement_number++) {
        Arena arena = {0};
        Rewrite rewrite;
        Session *session = session_new_with_path(catalog_search_path(snapshot->catalog));
        RewriteRequest request = {.sql = statements[statement_number],
                                  .client_user = "agent",
                                  .session = session,
                                  .catalog_is_fresh = true};
        rewriter_run(&arena, snapshot->rewriter, &request, &rewrite);
        if (rewrite.outcome != REWRITE_REPLACE)
            (void)fprintf(stderr, "not rewritten: %s: %s\n", request.sql, rewrite.error.message);
        all &= rewrite.outcome == REWRITE_REPLACE;
        session_free(session);
        arena_free(&arena);
    }
    return all;
}

int main(int argc, char **argv) {
    Error error = {0};
    Config *config = config_load(&(SettingsSource){0}, NULL, &error);
    Snapshot *snapshot =
        config ? snapshot_build(config, config->databases.items[0], NULL, &error) : NULL;
    if (!snapshot)
        (void)fprintf(stderr, "%s\n", error.message);
    bool done = snapshot && rewrite_all(snapshot, argc - 1, argv + 1);
    snapshot_release(snapshot);
    config_release(config);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
