#include "proxy/cli/test.h"

#include "base/unicode.h"
#include "conf/keys.h"
#include "proxy/tester/coverage.h"

#include <stdlib.h>

typedef struct Testing {
    Embedded *embedded;
    const char *login;
    Coverage coverage;
    int passed, failed;
} Testing;

static void print_difference(Arena *arena, const Script *script, const Result *result) {
    Buf difference = {0};
    answer_add_difference(arena, &result->answer, result->example, &difference);
    printf("%s:%d: as %s: %s\n%s\n", script->path, result->example->line, result->login,
           unicode_reveal(arena, result->example->sql, true), buf_finish(&difference, arena));
}

static bool test_script(Testing *testing, const Script *script, Error *error) {
    Arena arena = {0};
    Vec results = {0};
    run_script(&arena, testing->embedded, script, testing->login, &results, error);
    VEC_EACH (Result, result, results) {
        testing->passed += result->matches;
        testing->failed += !result->matches;
        if (!result->matches)
            print_difference(&arena, script, result);
    }
    if (!error_is_set(error))
        coverage_add(&testing->coverage, testing->embedded, script, testing->login, results, error);
    arena_free(&arena);
    return !error_is_set(error);
}

static void print_gaps(const Coverage *coverage) {
    const char *heading = "Policies that no test saw both pass and fail:\n";
    VEC_EACH (ListingRow, policy, coverage->policies) {
        const char *gap = coverage_gap(coverage, policy->name);
        if (!gap)
            continue;
        printf("%s  %s: %s\n", heading, policy->name, gap);
        heading = "";
    }
}

static void test_all(Arena *arena, Testing *testing, Vec scripts, Error *error) {
    testing->coverage.policies = embedded_policies(arena, testing->embedded);
    VEC_EACH (Script, script, scripts)
        if ((script_at && !embedded_reset(testing->embedded, NULL, error)) ||
            !test_script(testing, script, error))
            return;
    print_gaps(&testing->coverage);
    printf("%d passed, %d failed\n", testing->passed, testing->failed);
}

// The tests' proxy has an auth file of its own, in which the console's approvers would be missing.
static SettingsSource without_console(Arena *arena, const SettingsSource *source) {
    static const Flag off = {"console_listen", ""};
    SettingsSource copy = {.file = source->file};
    VEC_EACH (const Flag, flag, source->flags)
        if (keys_find(flag->key, &(Error){0}) != keys_find(off.key, &(Error){0}))
            vec_push(arena, &copy.flags, flag);
    vec_push(arena, &copy.flags, &off);
    return copy;
}

int test_command(const Arguments *arguments) {
    Arena arena = {0};
    Error error = {0};
    Vec scripts = {0};
    SettingsSource source = without_console(&arena, &arguments->source);
    Testing testing = {.coverage = {.arena = &arena}};
    VEC_EACH (char, path, arguments->operands)
        vec_push(&arena, &scripts, script_read(&arena, path, &error));
    if (!error_is_set(&error))
        testing.embedded = embedded_start(&source, arguments->database, &error);
    if (testing.embedded) {
        const Backend *backend = embedded_served(testing.embedded)->backend;
        testing.login = arena_strdup(&arena, arguments->user ?: backend->user ?: "test");
        test_all(&arena, &testing, scripts, &error);
    }
    embedded_stop(testing.embedded);
    arena_free(&arena);
    return error_is_set(&error) ? cli_fail(&error) : testing.failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
