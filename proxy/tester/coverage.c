#include "proxy/tester/coverage.h"

#include "base/text.h"

#include <jansson.h>

static void note(const Coverage *coverage, Map *seen, const char *policy) {
    map_put(coverage->arena, seen, policy, seen);
}

// Adds to `silent` the policies that applied to a statement which was not stopped.
static void add_result(Coverage *coverage, Arena *arena, const Result *result, Vec *silent) {
    json_t *line = json_loads(result->audit_line, 0, NULL), *word;
    const json_t *applied = json_object_get(line, "policies");
    const char *policy = json_string_value(json_object_get(line, "stopped_by"));
    if (policy)
        note(coverage, &coverage->failed, policy);
    for (size_t i = 0; i < json_array_size(applied); i++) {
        policy = json_string_value(json_array_get(applied, i));
        if (answer_has_rows(&result->answer))
            note(coverage, &coverage->passed, policy);
        if (!result->answer.failure && vec_find_text(*silent, policy) < 0)
            vec_push(arena, silent, arena_strdup(arena, policy));
    }
    json_object_foreach(json_object_get(line, "observed"), policy, word) {
        if (text_equal(json_string_value(word), "passed"))
            note(coverage, &coverage->passed, policy);
        if (text_equal(json_string_value(word), "violated"))
            note(coverage, &coverage->failed, policy);
    }
    json_decref(line);
}

// A refusal that goes away with a policy says nothing of its constraint.
static bool is_noticed(Vec with, Vec without) {
    VEC_EACH (Result, result, without) {
        const Result *before = with.items[result_at];
        if (text_equal(before->answer.failure, "refused") ||
            text_equal(result->answer.failure, "refused")) {
            if (!result->matches)
                return false;
        } else if (before->matches && !result->matches) {
            return true;
        }
    }
    return false;
}

static bool fails_aloud(const Coverage *coverage, const char *policy) {
    VEC_EACH (ListingRow, row, coverage->policies)
        if (text_equal(row->name, policy))
            return text_among(row->resolution, "KILL RETRY ASK");
    return false;
}

bool coverage_add(Coverage *coverage, Embedded *embedded, const Script *script, const char *login,
                  Vec results, Error *error) {
    Arena arena = {0};
    Vec silent = {0};
    VEC_EACH (Result, result, results)
        add_result(coverage, &arena, result, &silent);
    VEC_EACH (char, policy, silent) {
        Vec without = {0};
        if (map_get(&coverage->failed, policy) || fails_aloud(coverage, policy))
            continue;
        if (!embedded_reset(embedded, policy, error) ||
            !run_script(&arena, embedded, script, login, &without, error))
            break;
        if (is_noticed(results, without))
            note(coverage, &coverage->failed, policy);
    }
    arena_free(&arena);
    return !error_is_set(error);
}

const char *coverage_gap(const Coverage *coverage, const char *policy) {
    bool passed = map_get(&coverage->passed, policy), failed = map_get(&coverage->failed, policy);
    return passed && failed ? NULL
           : passed         ? "never failed"
           : failed         ? "never passed"
                            : "never passed or failed";
}
