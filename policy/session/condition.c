#include "policy/session/condition.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/session/body.h"
#include "policy/session/depend.h"
#include "policy/session/namesake.h"
#include "policy/session/snippet.h"
#include "policy/session/typed.h"
#include "policy/session/value_class.h"
#include "sql/catalog/name.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <string.h>

#define NAME "the name "
#define ANY_NAME "any name"
#define UNSTEADY "reads "
#define PREPARED "the statement was prepared"

// Drivers and frameworks set these on their own, so a change is allowed, and stops only the
// statements whose constraints it would affect.
#define SET_BY_DRIVERS                                                            \
    "application_name bytea_output client_encoding datestyle extra_float_digits " \
    "intervalstyle role search_path session_authorization standard_conforming_strings timezone"

#define CHANGED "(source = 'client' OR source = 'session')"

// A literal reads the same when the statement is prepared as when it runs.
#define SAME_READING(type, text) "'" text "'::" type " = '" text "'::text::" type

typedef struct Test {
    const char *subject, *sql;
    bool each_row;
} Test;

typedef struct Tests {
    Analyser *analyser;
    Requirements *requirements;
    Vec all; // of Test
    // While this is set, tests apply only where it is true, and lock nothing.
    const char *only_if;
} Tests;

static void add_once(Arena *arena, Vec *texts, const char *text) {
    if (vec_find_text(*texts, text) < 0)
        vec_push(arena, texts, arena_strdup(arena, text));
}

static void add_test(Tests *tests, const char *subject, const char *sql, bool each_row) {
    Arena *scratch = tests->analyser->scratch;
    if (tests->only_if)
        sql = arena_printf(scratch, "NOT (%s) OR %s", tests->only_if, sql);
    VEC_EACH (const Test, test, tests->all)
        if (text_equal(test->sql, sql))
            return;
    add_once(tests->analyser->arena, &tests->requirements->checked, subject);
    vec_push(scratch, &tests->all,
             arena_copy(scratch, &(Test){subject, sql, each_row}, sizeof(Test)));
}

static void lock(Tests *tests, const char *pattern) {
    if (!tests->only_if)
        add_once(tests->analyser->arena, &tests->requirements->locked, pattern);
}

// Returns a condition that is true if the setting has a fresh session's value.
static const char *is_fresh(Tests *tests, const char *name) {
    Arena *arena = tests->analyser->scratch;
    // The activity's user is the one who logged in, whatever is set later.
    if (text_equal(name, "session_authorization"))
        return "SESSION_USER = CURRENT_USER OR SESSION_USER = (SELECT pg_get_userbyid(a.usesysid)"
               " FROM pg_catalog.pg_stat_get_activity(pg_backend_pid()) a)";
    bool of_transaction =
        text_among(name, "transaction_deferrable transaction_isolation transaction_read_only");
    const FreshValue *value = fresh_value(
        &tests->analyser->fresh, of_transaction ? arena_printf(arena, "default_%s", name) : name);
    const char *quoted = snippet_quote(arena, name), *fresh = value->sql;
    const char *now = arena_printf(arena, "current_setting(%s, true)", quoted);
    if (value->by_role)
        lock(tests, "session_authorization");
    // All positive values print the shortest exact form.
    if (text_equal(name, "extra_float_digits")) {
        now = arena_printf(arena, "LEAST(%s::int4, 1)::text", now);
        fresh = arena_printf(arena, "LEAST((%s)::int4, 1)::text", fresh);
    }
    if (text_starts_with(name, "pg_trgm."))
        return arena_printf(arena, "%s IS NULL OR %s = %s", now, now, fresh);
    if (!value->listed || of_transaction)
        return arena_printf(arena, "COALESCE(%s = %s, %s IS NULL AND (%s) IS NULL)", now, fresh,
                            now, fresh);
    if (value->exact)
        return arena_printf(arena, "%s = %s", now, fresh);
    // Reading pg_settings is slow, so it is left for when the spelling differs.
    return arena_printf(arena,
                        "%s = %s OR current_setting(%s) = (SELECT current_setting(name) FROM"
                        " pg_catalog.pg_show_all_settings() WHERE lower(name) = %s AND NOT " CHANGED
                        ")",
                        now, fresh, quoted, quoted);
}

static void test_setting(Tests *tests, const char *name) {
    if (text_equal(name, "is_superuser")) {
        test_setting(tests, "role");
        test_setting(tests, "session_authorization");
        return;
    }
    bool may_change = text_among(name, SET_BY_DRIVERS);
    if (!may_change)
        lock(tests, name);
    add_test(tests, name, is_fresh(tests, name), may_change);
}

// Tests the settings that pg_settings lists and whose names start with `prefix`. It does not list
// custom ones, which can only be locked.
static void test_prefix(Tests *tests, const char *prefix) {
    Arena *arena = tests->analyser->scratch;
    const char *pattern = arena_printf(arena, "%s*", prefix);
    lock(tests, pattern);
    add_test(
        tests, pattern,
        arena_printf(
            arena,
            "NOT EXISTS (SELECT FROM pg_catalog.pg_show_all_settings() WHERE " CHANGED
            " AND starts_with(name, %s) AND lower(name) <> ALL (string_to_array('" SET_BY_DRIVERS
            "', ' ')))",
            snippet_quote(arena, prefix)),
        false);
}

static void test_bare_name(Tests *tests, const BareName *bare) {
    Arena *arena = tests->analyser->scratch;
    const char *name = bare->relation ? bare->relation->name : bare->type->name;
    add_test(tests, arena_printf(arena, NAME "%s", name_display(arena, NULL, name)),
             namesake_is_absent(tests->analyser, bare), true);
}

static void test_parsing(Tests *tests, unsigned reads) {
    if (reads & READS_DATE_STYLE)
        add_test(tests, PREPARED, SAME_READING("date", "01/02/03"), false);
    if (reads & READS_INTERVAL_STYLE)
        add_test(tests, PREPARED, SAME_READING("interval", "-1 2:03:04"), false);
    if (reads & READS_TIME_ZONE)
        add_test(tests, PREPARED,
                 SAME_READING("timestamptz", "1800-01-01") " AND " SAME_READING(
                     "timestamptz", "2024-01-01") " AND " SAME_READING("timestamptz", "2024-07-01"),
                 false);
}

// Under ISO, a date is printed alike whatever the order of day and month is.
static void test_date_output(Tests *tests) {
    const char *fresh = fresh_value(&tests->analyser->fresh, "datestyle")->sql;
    add_test(tests, "datestyle",
             arena_printf(tests->analyser->scratch,
                          "starts_with(current_setting('datestyle'), 'ISO')"
                          " AND starts_with(upper(%s), 'ISO') OR %s",
                          fresh, is_fresh(tests, "datestyle")),
             true);
}

static void test_reads(Tests *tests, unsigned reads) {
    for (int bit = 0; bit < READS_SETTING_COUNT; bit++)
        if (reads & 1U << bit & ~(unsigned)READS_DATE_OUTPUT)
            test_setting(tests, reads_setting_name(bit));
    if (reads & READS_DATE_OUTPUT && !(reads & READS_DATE_STYLE))
        test_date_output(tests);
    if (reads & READS_WHEN_PARSED)
        test_parsing(tests, reads);
}

static void add_quoted(Arena *arena, Requirements *requirements, QuotedName quoted) {
    VEC_EACH (const QuotedName, known, requirements->quoted_names)
        if (text_equal(known->name, quoted.name))
            return;
    quoted.name = arena_strdup(arena, quoted.name);
    vec_push(arena, &requirements->quoted_names, arena_copy(arena, &quoted, sizeof quoted));
}

void condition_merge(Arena *arena, Requirements *requirements, const Requirements *more) {
    requirements->states |= more->states;
    VEC_EACH (const QuotedName, quoted, more->quoted_names)
        add_quoted(arena, requirements, *quoted);
    VEC_EACH (const char, setting, more->locked)
        add_once(arena, &requirements->locked, setting);
    VEC_EACH (const char, subject, more->checked)
        add_once(arena, &requirements->checked, subject);
}

static void test_state(Tests *tests, const Policy *policy, const Dependence *found) {
    Analyser *analyser = tests->analyser;
    tests->requirements->states |= found->states;
    VEC_EACH (const char, name, found->relations)
        add_quoted(analyser->arena, tests->requirements, (QuotedName){name, policy->name});
    if (found->states & STATE_SEED)
        lock(tests, "seed");
    // The test never holds. A constant would fail while the statement is planned.
    if (found->unsteady)
        add_test(tests, arena_printf(analyser->scratch, UNSTEADY "%s", found->unsteady),
                 "pg_backend_pid() IS NULL", false);
}

static void test_all(Tests *tests, const Dependence *found) {
    test_reads(tests, found->reads);
    VEC_EACH (const char, name, found->settings) {
        test_setting(tests, name);
        if (text_equal(name, "role"))
            test_setting(tests, "session_authorization");
    }
    VEC_EACH (const char, prefix, found->prefixes)
        test_prefix(tests, prefix);
    VEC_EACH (const BareName, bare, found->bare_names)
        test_bare_name(tests, bare);
    if (found->reads & READS_ANY_NAME)
        add_test(tests, ANY_NAME, NAMESAKE_NONE_TEMPORARY, false);
    if (found->reads & READS_CUSTOM)
        lock(tests, "*.*");
    if (found->reads & READS_EVERY_SETTING) {
        test_setting(tests, "application_name");
        test_prefix(tests, "");
    }
}

static Expr *build(const Tests *tests, Buf *sql, Vec args) {
    Expr *expr =
        snippet_expr(tests->analyser->trees, tests->analyser->catalog, buf_text(sql), args);
    buf_free(sql);
    return expr;
}

static Expr *stop_unless_fresh(const Tests *tests, Vec args) {
    Buf sql = {0};
    buf_add_text(&sql, "(CASE");
    VEC_EACH (const Test, test, tests->all) {
        buf_printf(&sql, " WHEN (%s) IS NOT TRUE THEN '" POLICY_SESSION_MARKER, test->sql);
        buf_add_hex(&sql, test->subject, strlen(test->subject));
        buf_add_char(&sql, '\'');
    }
    buf_add_text(&sql, " ELSE 't' END)::bool");
    return build(tests, &sql, args);
}

// Returns NULL if no test is needed for each row.
static Expr *withhold_unless_fresh(const Tests *tests, const Expr *conjunct) {
    Buf sql = {0};
    VEC_EACH (const Test, test, tests->all)
        if (test->each_row)
            buf_printf(&sql, "%s (%s)", sql.length ? " AND" : "CASE WHEN", test->sql);
    if (!sql.length)
        return NULL;
    buf_add_text(&sql, " THEN true WHEN $1 THEN false END");
    return build(tests, &sql, VEC_OF(tests->analyser->scratch, conjunct));
}

// ---- Values whose types the client chooses

typedef struct OutputTests {
    Tests tests; // their $1, $2... are the columns of _OUTPUT_
    Range *output;
    Vec conjuncts; // those that read _OUTPUT_, as they were before any pin
} OutputTests;

// What the conjuncts read if a column has a type of this group, and column `local`, unless it is
// -1, is a timestamp.
static unsigned reads_if_typed(const OutputTests *own, int column, const TypeGroup *group,
                               int local) {
    Analyser *analyser = own->tests.analyser;
    Vec untyped = own->output->columns, typed = {0};
    VEC_EACH (const Column, each, untyped) {
        const TypeGroup *assumed = each_at == column  ? group
                                   : each_at == local ? TYPED_LOCAL
                                                      : NULL;
        Column *copy = arena_copy(analyser->scratch, each, sizeof *each);
        copy->type = assumed ? type_builtin(analyser->scratch, assumed->example) : NULL;
        vec_push(analyser->scratch, &typed, copy);
    }
    Dependence found = {0};
    own->output->columns = typed;
    VEC_EACH (const Expr, conjunct, own->conjuncts) {
        Expr *trial = copy_expr(analyser->scratch, conjunct);
        depend_on_expr(analyser, &trial, true, &found);
    }
    own->output->columns = untyped;
    return found.reads;
}

static const char *column_is(Arena *arena, int column, const TypeGroup *group) {
    return typed_is(arena, arena_printf(arena, "$%d", column + 1), group->oids);
}

static void test_only_if(Tests *tests, const char *condition, unsigned reads, unsigned tested) {
    tests->only_if = condition;
    test_reads(tests, reads & ~(tested & ~(unsigned)READS_WHEN_PARSED));
}

// A type that is in no group may be an extension's, which is like a text or holds floats, or a row,
// an array or a range of anything.
static void test_other_types(OutputTests *own, int column, unsigned tested) {
    Analyser *analyser = own->tests.analyser;
    const char *value = arena_printf(analyser->scratch, "$%d", column + 1);
    unsigned simple = 0, compound = 0;
    for (const TypeGroup *group = TYPED_GROUPS; group < TYPED_GROUPS + TYPED_GROUP_COUNT; group++)
        *(text_among(group->example, "text float8") ? &simple : &compound) |=
            reads_if_typed(own, column, group, -1);
    test_only_if(&own->tests, typed_is_other(analyser->scratch, value), simple, tested);
    test_only_if(&own->tests, typed_is_compound(analyser, value), compound, tested);
}

// Returns a stop for the settings that matter only for some types of _OUTPUT_'s columns, or NULL.
// `tested` has the Reads that are tested anyway.
static Expr *stop_by_output_types(OutputTests *own, unsigned tested) {
    Arena *arena = own->tests.analyser->scratch;
    Vec columns = {0};
    for (int i = 0; i < own->output->columns.count; i++) {
        vec_push(arena, &columns, make_column(arena, own->output, i));
        for (const TypeGroup *group = TYPED_GROUPS; group < TYPED_GROUPS + TYPED_GROUP_COUNT;
             group++)
            test_only_if(&own->tests, column_is(arena, i, group), reads_if_typed(own, i, group, -1),
                         tested);
        test_other_types(own, i, tested);
        // Two columns read the zone where they meet, if only one of them has a zone.
        for (int j = 0; j < own->output->columns.count; j++)
            if (j != i)
                test_only_if(&own->tests,
                             arena_printf(arena, "%s AND %s", column_is(arena, i, TYPED_ZONED),
                                          column_is(arena, j, TYPED_LOCAL)),
                             reads_if_typed(own, i, TYPED_ZONED, j) & READS_TIME_ZONE, tested);
    }
    return own->tests.all.count ? stop_unless_fresh(&own->tests, columns) : NULL;
}

// Tests those of the `wanted` Reads that change a member's JSON, apart from the digits of floats.
// JSON always has dates in the ISO style.
static void test_member(Tests *tests, unsigned wanted) {
    Arena *arena = tests->analyser->scratch;
    unsigned any = 0;
    wanted &= ~(unsigned)(READS_DATE_OUTPUT | READS_FLOAT_DIGITS);
    for (const TypeGroup *group = TYPED_GROUPS; group < TYPED_GROUPS + TYPED_GROUP_COUNT; group++) {
        unsigned classes =
            value_class_of_type(tests->analyser->catalog, type_builtin(arena, group->example));
        any |= reads_of_output(classes);
        test_only_if(tests, column_is(arena, 0, group), reads_of_output(classes) & wanted, 0);
    }
    test_only_if(tests, typed_is_compound(tests->analyser, "$1"), any & wanted, 0);
}

// Any member is checked for its floats, which a setting can round. One that the UDF may read is
// also checked for the other settings that change its text.
static void add_member_checks(Tests tests, Policy *policy) {
    Analyser *analyser = tests.analyser;
    Arena *arena = analyser->scratch;
    Expr *member = make_expr(arena, EXPR_PARAM, (Vec){0});
    member->index = 1;
    test_only_if(&tests, arena_printf(arena, "NOT %s", typed_is(arena, "$1", TYPED_WITHOUT_FLOATS)),
                 READS_FLOAT_DIGITS, 0);
    const Function *udf = catalog_function(analyser->catalog, policy->udf_schema, policy->udf_name);
    VEC_EACH (const Routine, routine, udf->routines)
        test_member(&tests, body_of_unnamed_members(analyser, routine));
    policy->member_check = stop_unless_fresh(&tests, VEC_OF(arena, member));
    test_member(&tests, READS_OPAQUE);
    policy->named_member_check = stop_unless_fresh(&tests, VEC_OF(arena, member));
}

// ---- The constraint

// The keys decide which rows the constraint sees, so its checks cover what they read too.
static void depend_on_keys(Analyser *analyser, const Policy *policy, Dependence *found) {
    VEC_EACH (CellKey, key, policy->keys) {
        const Type *type = key->value->type;
        depend_on_expr(analyser, &key->value, analyser->fresh.select != NULL, found);
        if (key->value->kind != EXPR_CAST)
            key->value->type = type;
    }
}

Doubts condition_add(Analyser *analyser, Policy *policy, Vec *conjuncts,
                     Requirements *requirements) {
    bool is_postgres = analyser->fresh.select != NULL;
    Dependence found = {0};
    const Expr *reader = NULL;
    Tests tests = {.analyser = analyser, .requirements = requirements};
    OutputTests by_type = {.tests = tests, .output = policy->output};
    VEC_EACH (const Expr, conjunct, *conjuncts) {
        if (policy->output && walk_mentions(conjunct, VEC_OF(analyser->scratch, policy->output)))
            vec_push(analyser->scratch, &by_type.conjuncts, copy_expr(analyser->scratch, conjunct));
        Dependence own = {0};
        depend_on_expr(analyser, (Expr **)&conjuncts->items[conjunct_at], is_postgres, &own);
        if (own.reads || own.settings.count || own.bare_names.count || !reader)
            reader = conjuncts->items[conjunct_at];
        dependence_merge(analyser->scratch, &found, &own);
    }
    depend_on_keys(analyser, policy, &found);
    if (policy->udf_name)
        depend_on_udf(analyser, policy, &found);
    if (!is_postgres) {
        VEC_EACH (const char, name, found.settings)
            lock(&tests, name);
        if (found.reads & READS_EVERY_SETTING || found.prefixes.count)
            lock(&tests, "*");
        return (Doubts){0};
    }
    if (policy->udf_name)
        add_member_checks(tests, policy);
    Expr *typed = by_type.conjuncts.count ? stop_by_output_types(&by_type, found.reads) : NULL;
    if (typed)
        vec_insert(analyser->trees, conjuncts, 0, typed);
    test_state(&tests, policy, &found);
    test_all(&tests, &found);
    Doubts doubts = {found.unsteady, found.unseen};
    if (!tests.all.count)
        return doubts;
    Expr *each_row = withhold_unless_fresh(&tests, reader);
    vec_insert(analyser->trees, conjuncts, 0, stop_unless_fresh(&tests, (Vec){0}));
    if (each_row)
        vec_push(analyser->trees, conjuncts, each_row);
    return doubts;
}

static void refuse(const char *subject, Error *error) {
    if (text_starts_with(subject, NAME))
        error_refuse(error,
                     "Drop or rename your own table or type of that name, or reset search_path. "
                     "The administrator can write the name with its schema.",
                     "a policy's code uses %s, which in this session could mean another object",
                     subject);
    else if (text_equal(subject, ANY_NAME))
        error_refuse(error, "Drop or rename the temporary one.",
                     "a policy's code looks up names, and a temporary table or type of this "
                     "session is named like a lasting one");
    else if (text_starts_with(subject, UNSTEADY))
        error_refuse(error, "Ask the administrator to change the policy.",
                     "a policy of this statement %s, which any client can change", subject);
    else if (text_equal(subject, PREPARED))
        error_refuse(error, "Prepare it again.",
                     "a policy depends on a setting that was changed when " PREPARED);
    else
        error_refuse(error,
                     "RESET it, or connect again without setting it. The administrator can give "
                     "your role this value with ALTER ROLE ... SET.",
                     "a policy of this statement depends on the setting %s, which this session has "
                     "changed",
                     subject);
}

bool condition_translate(const Requirements *requirements, const char *marker, Error *error) {
    VEC_EACH (const char, subject, requirements->checked) {
        Buf own = {0};
        buf_add_text(&own, POLICY_SESSION_MARKER);
        buf_add_hex(&own, subject, strlen(subject));
        bool found = text_equal(marker, buf_text(&own));
        buf_free(&own);
        if (found) {
            refuse(subject, error);
            return true;
        }
    }
    return false;
}
