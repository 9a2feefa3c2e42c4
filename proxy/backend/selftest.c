// The self-test's queries, and the answers that they must get.
#include "proxy/backend/selftest.h"

#include "base/log.h"
#include "base/text.h"
#include "rewriter/enforce/common/marker.h"
#include "sql/dialect/common/translation.h"

#include <string.h>

typedef enum Audience {
    EVERY_ENGINE,
    TRANSLATED, // all but PostgreSQL
    EMULATED,   // those that promise the order of code points, and UTC
} Audience;

// A condition that must be true. Those of one list are columns of one query.
typedef struct Fact {
    const char *topic, *condition;
    Audience audience;
} Fact;

#define ONE_ROW                                                                               \
    "(VALUES (0.90, 7, CAST(NULL AS int), 'a', 'A', 'a ', 'e', '\xc3\xa9', '0.25', 'a\\b', "  \
    "CAST(9007199254740993 AS int8))) AS v(risk, seven, nil, small, capital, padded, plain, " \
    "accented, digits, slashed, big)"

static const Fact row_facts[] = {
    {"decimals", "risk > 0.5 AND risk < 0.901 AND NOT risk < 0.9", EVERY_ENGINE},
    {"decimals", "0.1 + 0.2 = 0.3 AND risk * 0.0000001 = 0.00000009", EVERY_ENGINE},
    {"decimals", "CAST(digits AS numeric) = 0.25 AND seven < 7.4", EVERY_ENGINE},
    {"decimals", "risk / seven BETWEEN 0.1285714285 AND 0.1285714286", EVERY_ENGINE},
    {"decimals", "CAST(risk AS int) = 1 AND round(risk - 0.65, 1) = 0.3", EVERY_ENGINE},
    {"decimals", "round(risk) <= 1 AND NOT round(risk) < 1", EVERY_ENGINE},
    {"integers", "seven / 2 = 3 AND -seven / 2 = -3 AND -seven % 2 = -1", EVERY_ENGINE},
    {"integers", "big > 9007199254740992", EVERY_ENGINE},
    {"NULLs", "(nil = 1) IS NULL AND (NOT nil = 1) IS NOT TRUE", EVERY_ENGINE},
    {"NULLs", "(seven NOT IN (1, nil)) IS NULL AND nil IS DISTINCT FROM seven", EVERY_ENGINE},
    {"NULLs", "'' IS NOT NULL AND (small || CAST(nil AS text)) IS NULL", EVERY_ENGINE},
    {"collation", "small <> capital AND small NOT LIKE 'A%'", EVERY_ENGINE},
    {"collation", "small <> padded", EVERY_ENGINE},
    {"collation", "plain <> accented", EVERY_ENGINE},
    {"collation", "small > 'B' AND accented > 'z'", EMULATED},
    {"strings", "length(slashed) = 3 AND length(accented) = 1", TRANSLATED},
    {"the time zone",
     "CAST(TIMESTAMPTZ '2024-01-01 00:10:00+00' AS date) = "
     "CAST(TIMESTAMPTZ '2024-01-01 23:50:00+00' AS date)",
     EMULATED},
    {0},
};

#define FOUR_ROWS                                                                          \
    "(VALUES (1, 1, 0.25, 'a'), (2, 0, 0.5, 'A'), (3, NULL, NULL, 'a '), (4, 0, 1, 'a')) " \
    "AS v(id, n, risk, word)"

static const Fact group_facts[] = {
    {"decimals", "sum(risk) = 1.75 AND min(risk) = 0.25", EVERY_ENGINE},
    {"decimals", "avg(n) BETWEEN 0.3333333333 AND 0.3333333334", EVERY_ENGINE},
    {"NULLs", "count(*) = 4 AND count(n) = 3 AND count(DISTINCT n) = 2", EVERY_ENGINE},
    {"NULLs", "bool_and(n >= 0) AND NOT bool_or(n > 1)", EVERY_ENGINE},
    {"collation", "count(DISTINCT word) = 3", EVERY_ENGINE},
    {0},
};

// A query, and its values in order.
typedef struct Probe {
    const char *topic, *sql, *answer;
} Probe;

static const Probe probes[] = {
    {"NULL order", "SELECT id FROM " FOUR_ROWS " ORDER BY n, id LIMIT 3", "2 4 1"},
    {"NULL order", "SELECT id FROM " FOUR_ROWS " ORDER BY n DESC, id LIMIT 3", "3 1 2"},
    {"collation", "SELECT count(*) FROM " FOUR_ROWS " GROUP BY word ORDER BY 1", "1 1 2"},
};

// A kill as the rewriter writes it. The first hole is the condition of a violating row, and the
// second the marker. Row 1 fails the filter, row 2 finds no partner, and row 4 is the only output.
#define KILL_SQL                                                                     \
    "SELECT q.id FROM (SELECT v.id, CASE WHEN %s THEN '%s' ELSE 't' END AS verdict " \
    "FROM (VALUES (1, 1), (2, 0), (3, 1), (4, 0)) AS v(id, n) "                      \
    "JOIN (VALUES (1), (3), (4)) AS w(id) ON w.id = v.id WHERE v.n + w.id <> 2 AND " \
    "v.n + w.id + v.id <> 7 OFFSET 0) AS q WHERE CAST(q.verdict AS boolean)"

typedef struct Trial {
    Backend *backend;
    const char *engine;
    Arena arena;
    Error *error;
} Trial;

static bool concerns(const Trial *trial, Audience audience) {
    const Backend *backend = trial->backend;
    return audience == EVERY_ENGINE ||
           (backend->dialect && (audience == TRANSLATED || !backend->relayed_dialect));
}

static bool fail(Trial *trial, const char *topic, const char *reason) {
    error_set(trial->error, SQLSTATE_CONFIG, "%s fails the self-test of %s: %s", trial->engine,
              topic, reason);
    return error_hint(trial->error,
                      "Policies could let forbidden rows out on it, so it is not served. Look for "
                      "a setting of the engine's, or of the backend's URL, that changes this.");
}

// Runs a query. An error of the query's goes to `problem`. Returns false only if the engine is out
// of reach or of resources, which says nothing about how it computes.
static bool send(Trial *trial, const char *sql, Vec *values, Error *problem) {
    if (trial->backend->driver->run(trial->backend, &trial->arena, sql, values, problem))
        return true;
    const char class[] = {problem->sqlstate[0], problem->sqlstate[1], '\0'};
    if (!text_among(class, "08 28 53 57"))
        return true;
    *trial->error = *problem;
    return false;
}

// Runs a query that must succeed.
static bool select_values(Trial *trial, const char *topic, const char *sql, Vec *values) {
    Error problem = {0};
    if (!send(trial, sql, values, &problem))
        return false;
    return !error_is_set(&problem) ||
           fail(trial, topic,
                arena_printf(&trial->arena, "a query that must succeed failed: %s%s%s",
                             problem.message, *problem.detail ? ": " : "", problem.detail));
}

static bool check_facts(Trial *trial, const Fact *facts, const char *from) {
    Vec chosen = {0}, values = {0};
    Buf columns = {0};
    for (const Fact *fact = facts; fact->topic; fact++) {
        if (!concerns(trial, fact->audience))
            continue;
        buf_printf(&columns, "%sCASE WHEN %s THEN 1 ELSE 0 END", chosen.count ? ", " : "",
                   fact->condition);
        vec_push(&trial->arena, &chosen, fact);
    }
    const char *sql =
        arena_printf(&trial->arena, "SELECT %s FROM %s", buf_finish(&columns, &trial->arena), from);
    if (!select_values(trial, "decimals, NULLs and text", sql, &values))
        return false;
    VEC_EACH (const Fact, fact, chosen)
        if (values.count != chosen.count || !text_equal(values.items[fact_at], "1"))
            return fail(trial, fact->topic,
                        arena_printf(&trial->arena, "%s is not true there, over %s",
                                     fact->condition, from));
    return true;
}

static bool check_probe(Trial *trial, const Probe *probe) {
    Vec values = {0};
    Buf joined = {0};
    if (!select_values(trial, probe->topic, probe->sql, &values))
        return false;
    VEC_EACH (const char, value, values)
        buf_printf(&joined, "%s%s", value_at ? " " : "", value ? value : "NULL");
    const char *answer = buf_finish(&joined, &trial->arena);
    return text_equal(answer, probe->answer) ||
           fail(trial, probe->topic,
                arena_printf(&trial->arena, "it gives (%s) instead of (%s) for %s", answer,
                             probe->answer, probe->sql));
}

static const char *kill_sql(Trial *trial, const char *violation) {
    char *sql = (char *)arena_printf(&trial->arena, KILL_SQL, violation,
                                     marker_new(&trial->arena, "pgweir:self-test"));
    MarkerTag tag = marker_tag(KILL_SQL, strlen(KILL_SQL));
    marker_seal(sql, &tag);
    return sql;
}

// An engine whose error does not quote the marker still stops the statement, so it is served.
static bool check_kills(Trial *trial) {
    Probe others = {"kills, which must spare rows that are not output",
                    kill_sql(trial, "v.id <> 4"), "4"};
    Error problem = {0};
    if (!check_probe(trial, &others) ||
        !send(trial, kill_sql(trial, "v.id = 4"), &(Vec){0}, &problem))
        return false;
    if (!error_is_set(&problem))
        return fail(trial, "kills", "a violating output row did not stop its statement");
    const char *rest;
    if (!marker_read(&trial->arena, problem.message, NULL, &rest) &&
        !marker_read(&trial->arena, problem.detail, NULL, &rest))
        log_warning("%s does not quote the text of a failed cast, so a client is not told which "
                    "policy stopped its statement",
                    trial->engine);
    return true;
}

// A constraint's subquery must not settle for any one of several rows.
static bool check_subquery(Trial *trial) {
    Error problem = {0};
    if (!concerns(trial, TRANSLATED))
        return true;
    return send(trial, "SELECT (SELECT id FROM " FOUR_ROWS ")", &(Vec){0}, &problem) &&
           (error_is_set(&problem) ||
            fail(trial, "subqueries", "a scalar subquery with several rows is no error there"));
}

bool selftest_run(Backend *backend, Error *error) {
    if (backend->tested)
        return true;
    Trial trial = {.backend = backend,
                   .engine = backend->dialect ? backend->dialect->name : "PostgreSQL",
                   .error = error};
    bool ok =
        check_facts(&trial, row_facts, ONE_ROW) && check_facts(&trial, group_facts, FOUR_ROWS);
    for (size_t i = 0; ok && i < COUNT_OF(probes); i++)
        ok = check_probe(&trial, &probes[i]);
    backend->tested = ok && check_kills(&trial) && check_subquery(&trial);
    arena_free(&trial.arena);
    return backend->tested;
}
