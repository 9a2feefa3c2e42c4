#include "policy/session/condition.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/session/depend.h"
#include "policy/session/snippet.h"
#include "sql/catalog/name.h"

#include <string.h>

#define RELATION "relation "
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
} Tests;

static void add_once(Arena *arena, Vec *texts, const char *text) {
    if (vec_find_text(*texts, text) < 0)
        vec_push(arena, texts, arena_strdup(arena, text));
}

static void add_test(Tests *tests, const char *subject, const char *sql, bool each_row) {
    Arena *scratch = tests->analyser->scratch;
    VEC_EACH (const Test, test, tests->all)
        if (text_equal(test->sql, sql))
            return;
    add_once(tests->analyser->arena, &tests->requirements->checked, subject);
    vec_push(scratch, &tests->all,
             arena_copy(scratch, &(Test){subject, sql, each_row}, sizeof(Test)));
}

static void lock(Tests *tests, const char *pattern) {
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
    const Relation *relation = bare->relation;
    Buf quoted = {0};
    buf_add_quoted(&quoted, relation->name, '"');
    const char *name = buf_finish(&quoted, arena);
    const char *sql =
        bare->own_path ? arena_printf(arena, "to_regclass(%s) IS NULL",
                                      snippet_quote(arena, arena_printf(arena, "pg_temp.%s", name)))
                       : arena_printf(arena, "COALESCE(to_regclass(%s)::oid = '%u'::oid, true)",
                                      snippet_quote(arena, name), relation->oid);
    add_test(tests, arena_printf(arena, RELATION "%s", name_display(arena, NULL, relation->name)),
             sql, true);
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

static void test_all(Tests *tests, const Dependence *found) {
    for (int bit = 0; bit < READS_SETTING_COUNT; bit++)
        if (found->reads & 1U << bit)
            test_setting(tests, reads_setting_name(bit));
    VEC_EACH (const char, name, found->settings) {
        test_setting(tests, name);
        if (text_equal(name, "role"))
            test_setting(tests, "session_authorization");
    }
    VEC_EACH (const char, prefix, found->prefixes)
        test_prefix(tests, prefix);
    VEC_EACH (const BareName, bare, found->bare_names)
        test_bare_name(tests, bare);
    if (found->reads & READS_WHEN_PARSED)
        test_parsing(tests, found->reads);
    if (found->reads & READS_CUSTOM)
        lock(tests, "*.*");
    if (found->reads & READS_EVERY_SETTING) {
        test_setting(tests, "application_name");
        test_prefix(tests, "");
    }
}

static Expr *build(const Tests *tests, Buf *sql, Vec args) {
    Expr *expr =
        snippet_expr(tests->analyser->arena, tests->analyser->catalog, buf_text(sql), args);
    buf_free(sql);
    return expr;
}

static Expr *stop_unless_fresh(const Tests *tests) {
    Buf sql = {0};
    buf_add_text(&sql, "(CASE");
    VEC_EACH (const Test, test, tests->all) {
        buf_printf(&sql, " WHEN (%s) IS NOT TRUE THEN '" POLICY_SESSION_MARKER, test->sql);
        buf_add_hex(&sql, test->subject, strlen(test->subject));
        buf_add_char(&sql, '\'');
    }
    buf_add_text(&sql, " ELSE 't' END)::bool");
    return build(tests, &sql, (Vec){0});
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

// Returns _OUTPUT_'s columns, each with the type of a source's or the sink's column of its name.
// The client chooses the real types, but those are what the constraint was written for.
static Vec likely_output(Arena *arena, const Policy *policy) {
    Vec rows = {0}, columns = {0};
    VEC_EACH (const Source, source, policy->sources)
        vec_push(arena, &rows, source->row);
    if (policy->sink)
        vec_push(arena, &rows, policy->sink);
    VEC_EACH (const Column, column, policy->output->columns) {
        Column *typed = arena_copy(arena, column, sizeof *column);
        VEC_EACH (const Range, row, rows)
            VEC_EACH (const Column, stored, row->relation->columns)
                if (!typed->type && text_equal(stored->name, column->name))
                    typed->type = stored->type;
        vec_push(arena, &columns, typed);
    }
    return columns;
}

void condition_add(Analyser *analyser, const Policy *policy, Vec *conjuncts,
                   Requirements *requirements) {
    bool is_postgres = analyser->fresh.select != NULL;
    Dependence found = {0};
    const Expr *reader = NULL;
    Range *output = policy->output;
    Vec untyped = output ? output->columns : (Vec){0};
    if (output)
        output->columns = likely_output(analyser->scratch, policy);
    for (int i = 0; i < conjuncts->count; i++) {
        Dependence own = {0};
        depend_on_expr(analyser, (Expr **)&conjuncts->items[i], is_postgres, &own);
        if (own.reads || own.settings.count || own.bare_names.count || !reader)
            reader = conjuncts->items[i];
        dependence_merge(analyser->arena, &found, &own);
    }
    if (output)
        output->columns = untyped;
    if (policy->udf_name)
        depend_on_udf(analyser, policy, &found);
    Tests tests = {.analyser = analyser, .requirements = requirements};
    if (!is_postgres) {
        VEC_EACH (const char, name, found.settings)
            lock(&tests, name);
        if (found.reads & READS_EVERY_SETTING || found.prefixes.count)
            lock(&tests, "*");
        return;
    }
    test_all(&tests, &found);
    if (!tests.all.count)
        return;
    Expr *each_row = withhold_unless_fresh(&tests, reader);
    vec_insert(analyser->arena, conjuncts, 0, stop_unless_fresh(&tests));
    if (each_row)
        vec_push(analyser->arena, conjuncts, each_row);
}

static void refuse(const char *subject, Error *error) {
    if (text_starts_with(subject, RELATION))
        error_refuse(error, "Drop or rename your own relation of that name, or reset search_path.",
                     "a policy's function reads %s, and in this session that name means another",
                     subject);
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
