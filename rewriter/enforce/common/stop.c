#include "rewriter/enforce/common/stop.h"

#include "base/buf.h"
#include "base/text.h"
#include "rewriter/enforce/common/digest.h"
#include "rewriter/enforce/common/marker.h"
#include "rewriter/enforce/common/mask_columns.h"
#include "sql/catalog/name.h"

#include <stdlib.h>
#include <string.h>

// The body of a marker is this text, a digit for the construct, and the policy's name in
// hexadecimal.
#define STOP_MARKER "pgweir:stop:"
#define CHANGED_MARKER "pgweir:row-changed"
#define LOST_MARKER "pgweir:row-lost"
#define MANY_MARKER "pgweir:many-witnesses"
#define DENIED_MARKER "pgweir:denied:" // and the view's name in hexadecimal

static const struct {
    const char *name, *hint;
} constructs[] = {
    [CONSTRUCT_OUTPUT] = {"the output", "Send a statement whose rows all meet the policy. SHOW "
                                        "pgweir.policies lists the policies."},
    [CONSTRUCT_NEGATION] = {"a NOT EXISTS, NOT IN or ALL subquery",
                            "Make the subquery return only rows that the policy would release."},
    [CONSTRUCT_SUBQUERY] = {"a subquery that is used as a value",
                            "Use it as a condition in WHERE, or make it return only rows that the "
                            "policy would release."},
    [CONSTRUCT_EXCEPT] = {"the right side of EXCEPT",
                          "Make that side return only rows that the policy would release."},
    [CONSTRUCT_WINDOW] =
        {"a window function",
         "Filter or group first, so that the window sees only rows that the policy "
         "would release."},
    [CONSTRUCT_COLLECTION] =
        {"an aggregate that collects values",
         "Use count, sum, avg, min or max, or collect only rows that the policy "
         "would release."},
    [CONSTRUCT_RECURSION] =
        {"a recursive CTE",
         "Make each of its terms yield only rows that the policy would release."},
    [CONSTRUCT_REPAIR] = {"", "The policy's function returned a key that is no output column, or "
                              "no object. Select the columns that it expects."},
    [CONSTRUCT_APPROVAL] = {"", "The statement needs a person's approval."},
};

const char *stop_construct_name(Construct construct) {
    return constructs[construct].name;
}

const char *stop_encode_name(Arena *arena, const char *name) {
    Buf hex = {0};
    for (const char *c = name; *c; c++)
        buf_printf(&hex, "%02x", (unsigned char)*c);
    return buf_finish(&hex, arena);
}

Expr *stop_marker(Enforcer *e, const Policy *policy, Construct construct) {
    const char *body = arena_printf(e->arena, STOP_MARKER "%d%s", construct,
                                    stop_encode_name(e->arena, policy->name));
    return make_string(e->arena, marker_new(e->arena, body));
}

void stop_unless(Enforcer *e, Stops *stops, Expr *passes, const Policy *policy,
                 Construct construct) {
    vec_push(e->arena, &stops->branches, make_is(e->arena, passes, "NOT TRUE"));
    vec_push(e->arena, &stops->branches, stop_marker(e, policy, construct));
}

Expr *stop_verdict(Enforcer *e, const Stops *stops, Expr *keep) {
    Expr *verdict = make_expr(e->arena, EXPR_CASE, vec_copy(e->arena, stops->branches));
    if (keep)
        vec_extend(e->arena, &verdict->args, VEC_OF(e->arena, keep, make_string(e->arena, "t")));
    vec_push(e->arena, &verdict->args, make_string(e->arena, keep ? "f" : "t"));
    return verdict;
}

Expr *stop_act(Enforcer *e, Expr *verdict) {
    return make_cast_builtin(e->arena, verdict, "bool");
}

// PostgreSQL evaluates a constant verdict while planning, so its cast would fail even when there is
// no row. A volatile call that never changes the result prevents that:
//     (CASE WHEN clock_timestamp() IS NULL THEN 'f' ELSE <verdict> END)::bool
Expr *stop_act_late(Enforcer *e, Expr *verdict) {
    if (!e->portable) {
        Expr *never = make_is(e->arena, make_call(e->arena, "clock_timestamp", (Vec){0}), "NULL");
        verdict = make_case(e->arena, never, make_string(e->arena, "f"), verdict);
    }
    return stop_act(e, verdict);
}

Expr *stop_inline(Enforcer *e, const Stops *stops, Expr *keep) {
    return stops->branches.count ? stop_act_late(e, stop_verdict(e, stops, keep)) : keep;
}

Expr *stop_only_if(Enforcer *e, Expr *condition, Expr *verdict) {
    if (!condition || !verdict)
        return condition ? condition : verdict;
    return make_case(e->arena, condition, verdict, make_bool(e->arena, false));
}

// The value stands in both arms of the CASE so that the result keeps its type modifier, such as the
// length of a varchar.
Expr *stop_if_several(Enforcer *e, Expr *rows, Expr *value) {
    Arena *arena = e->arena;
    Expr *verdict = make_case(arena, make_op(arena, rows, ">", make_integer(arena, 1)),
                              make_string(arena, marker_new(arena, STOP_SEVERAL_MARKER)),
                              make_string(arena, "t"));
    return make_case(arena, stop_act(e, verdict), value, copy_expr(arena, value));
}

static Expr *demand(Enforcer *e, Expr *condition, const char *body) {
    return stop_act(e, make_case(e->arena, condition, make_string(e->arena, "t"),
                                 make_string(e->arena, marker_new(e->arena, body))));
}

Expr *stop_unless_granted(Enforcer *e, Expr *granted, const Relation *view) {
    return demand(
        e, granted,
        arena_printf(e->arena, DENIED_MARKER "%s", stop_encode_name(e->arena, view->name)));
}

Expr *stop_unless_unchanged(Enforcer *e, Expr *unchanged) {
    return demand(e, unchanged, CHANGED_MARKER);
}

Expr *stop_unless_followed(Enforcer *e, Expr *found) {
    return demand(e, found, LOST_MARKER);
}

Expr *stop_unless_few(Enforcer *e, Expr *few) {
    return demand(e, few, MANY_MARKER);
}

static char *decode_name(Arena *arena, const char *hex) {
    size_t length = strspn(hex, "0123456789abcdef") / 2;
    char *name = arena_alloc(arena, length + 1);
    for (size_t i = 0; i < length; i++)
        name[i] = (char)strtol((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    return name;
}

// The instances of a template share a name and may differ in their columns, hence "such as".
static void hint_at_masks(Arena *arena, const Policy *policy, Error *error) {
    error_hint(error,
               "Update only the columns that you change. In a masked row, leave out the masked "
               "columns and those that the policy reads, such as %s, and any that shares a CHECK "
               "or a generated column with them.",
               name_list(arena, mask_columns_of(arena, policy), "others"));
}

// `policy` is NULL if it is no longer loaded.
static void set_hint(Arena *arena, const Policy *policy, Construct construct, Error *error) {
    const char *own = policy ? policy->retry_hint : NULL, *usual = constructs[construct].hint;
    bool at_checkpoint = construct > CONSTRUCT_OUTPUT && construct < CONSTRUCT_REPAIR;
    if (own)
        error_hint(error, "%s", own);
    else if (at_checkpoint)
        error_hint(error, "A row that violates it would reach %s. %s", constructs[construct].name,
                   usual);
    else if (construct == CONSTRUCT_OUTPUT && policy && policy->resolution == RESOLUTION_ASK)
        error_hint(error, "To ask for approval, write these rows with a plain INSERT, UPDATE or "
                          "DELETE.");
    else if (construct == CONSTRUCT_OUTPUT && policy && policy->is_cap)
        error_hint(error, "The policy judges all the rows of a statement together. Check its "
                          "WHERE. SHOW pgweir.policies lists the policies.");
    else if (construct == CONSTRUCT_OUTPUT && policy && policy->masks.count)
        hint_at_masks(arena, policy, error);
    else
        error_hint(error, "%s", usual);
}

bool stop_translate(Arena *arena, const PolicySet *policies, const char *marker, const char *rest,
                    Stop *stop, Error *error) {
    *stop = (Stop){0};
    if (text_equal(marker, STOP_SEVERAL_MARKER)) {
        error_set(error, "21000", "more than one row returned by a subquery used as an expression");
        return true;
    }
    if (text_equal(marker, CHANGED_MARKER)) {
        error_set(error, "40001", "could not serialize access due to concurrent update");
        error_hint(error, "Send the statement again.");
        return true;
    }
    if (text_equal(marker, LOST_MARKER)) {
        error_refuse(
            error, "Propose each key once, as the table will store it.",
            "a row of the upsert cannot be traced to the one proposed row that it came from");
        return true;
    }
    if (text_equal(marker, MANY_MARKER)) {
        error_refuse(error, "Ask for each total in a statement of its own, or over fewer rows.",
                     "joining groups multiplies their rows into millions of combinations, and a "
                     "policy's aggregate needs each of them");
        return true;
    }
    if (text_starts_with(marker, DENIED_MARKER)) {
        error_set(error, "42501", "permission denied for view %s",
                  decode_name(arena, marker + strlen(DENIED_MARKER)));
        return true;
    }
    size_t construct = text_starts_with(marker, STOP_MARKER)
                           ? (size_t)(marker[strlen(STOP_MARKER)] - '0')
                           : COUNT_OF(constructs);
    if (construct >= COUNT_OF(constructs))
        return false;
    const Policy *policy =
        policy_set_find(policies, decode_name(arena, marker + strlen(STOP_MARKER) + 1));
    const char *name = policy ? policy->name : "(no longer loaded)";
    stop->policy = arena_strdup(arena, name);
    if (policy && construct == CONSTRUCT_APPROVAL)
        digest_read(arena, rest, stop_encode_name(arena, name), stop);
    error_set(error, SQLSTATE_REFUSED, "pgweir: stopped by policy \"%s\"", name);
    error_detail(error, "%s", policy ? policy->description : "");
    set_hint(arena, policy, (Construct)construct, error);
    return true;
}
