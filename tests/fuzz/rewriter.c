// Fuzzes the rewriter with SQL. Whatever it prints must parse again, into the same number of
// statements, and each span must lie inside both the client's text and the printed one.
#include "base/text.h"
#include "policy/compile/check.h"
#include "rewriter/redact.h"
#include "sql/catalog/name.h"
#include "sql/catalog/users.h"
#include "sql/parse/raw.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char POLICIES[] =
    "POLICY crowd SOURCE receipts CONSTRAINT count(DISTINCT receipts.uid) > 1 ON FAIL REMOVE\n"
    "POLICY pair SOURCE receipts, people CONSTRAINT receipts.uid = people.uid ON FAIL KILL\n"
    "POLICY own SOURCE people CONSTRAINT people.item = CURRENT_USER ON FAIL HIDE\n"
    "POLICY capped SOURCE receipts SINK expenses DIMENSION limits\n"
    "CONSTRAINT limits.uid = expenses.uid AND expenses.cost <= limits.cost ON FAIL REMOVE\n";

static Arena lasting;

static Relation *add_relation(Catalog *catalog, const char *schema, const char *name) {
    Relation *relation = catalog_add_relation(catalog, schema, name, RELATION_TABLE);
    Vec columns = name_split(&lasting, "id, uid, item, cost", ',');
    VEC_EACH (const char, column, columns)
        catalog_add_column(catalog, relation, column,
                           type_builtin(&lasting, text_equal(column, "item") ? "text" : "int4"));
    relation->rows = 1e6;
    return relation;
}

static const Catalog *make_catalog(void) {
    Catalog *catalog = catalog_new(&lasting);
    catalog_origin(catalog)->server_version = 150000;
    Vec tables = name_split(&lasting, "people, expenses, limits, scratch", ',');
    VEC_EACH (const char, table, tables)
        add_relation(catalog, "public", table);
    add_relation(catalog, "other", "receipts");
    Relation *receipts = add_relation(catalog, "public", "receipts");
    Relation *view = add_relation(catalog, "public", "meals");
    view->kind = RELATION_VIEW;
    view->definition = "SELECT id, uid, item, cost FROM public.receipts WHERE cost < 100";
    view->reads = VEC_OF(&lasting, receipts);
    users_add(catalog, receipts->key, USE_DEPENDENT, view);
    Vec aggregates = name_split(&lasting, "count, sum, avg, min, max, bool_and, array_agg", ',');
    VEC_EACH (const char, name, aggregates)
        catalog_add_routine(catalog, "pg_catalog", name)->aggregate = true;
    catalog_add_routine(catalog, "pg_catalog", "random")->volatility = 'v';
    catalog_add_routine(catalog, "pg_catalog", "unnest")->returns_set = true;
    catalog_finish(catalog);
    return catalog;
}

static bool describe(void *data, Arena *arena, const char *sql, Vec *types, Error *error) {
    (void)data, (void)arena, (void)sql, (void)types, (void)error;
    return true;
}

static void require(bool holds, const char *problem, const char *sql) {
    if (holds)
        return;
    (void)fprintf(stderr, "%s: %s\n", problem, sql);
    abort();
}

static const Rewriter *make_rewriter(Strategy strategy) {
    static CheckInput input = {.describer = {.describe = describe}};
    static const PolicySet *policies;
    Error error = {0};
    if (!policies) {
        input.catalog = make_catalog();
        input.library = library_read_text("fuzz.pgn", POLICIES, true, &error);
        policies = input.library ? check_policies(&input, &error) : NULL;
    }
    require(policies, error.message, POLICIES);
    RewriterOptions options = {.enforce = {.strategy = strategy, .max_assignments = 64},
                               .max_rewritten_bytes = 1 << 18};
    return rewriter_new(&lasting, input.catalog, policies, &options);
}

static void check_output(Arena *arena, const char *sql, const Rewrite *rewrite) {
    const Printed *printed = &rewrite->printed;
    Vec statements = {0};
    Error error = {0};
    // Rewriting may take a statement past the limit on depth, which the backend does not have.
    if (!raw_parse(arena, printed->text, &statements, &error)) {
        require(text_equal(error.sqlstate, SQLSTATE_REFUSED), error.message, printed->text);
        return;
    }
    require(statements.count == rewrite->steps.count, "the statements differ", printed->text);
    size_t length = strlen(sql);
    VEC_EACH (const Span, span, printed->spans)
        require((size_t)span->source <= length &&
                    (size_t)span->output + span->literal_length <= printed->length,
                "a span is out of range", printed->text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const Rewriter *rewriters[STRATEGY_LOGICAL + 1];
    static Session *session;
    Strategy strategy = size % COUNT_OF(rewriters);
    if (!rewriters[strategy])
        rewriters[strategy] = make_rewriter(strategy);
    if (!session)
        session = session_new_with_path(VEC_OF(&lasting, "pg_catalog", "public"));

    Arena arena = {0};
    const char *sql = arena_strndup(&arena, (const char *)data, size);
    RewriteRequest request = {
        .sql = sql, .client_user = "agent", .session = session, .catalog_is_fresh = true};
    Rewrite rewrite;
    rewriter_run(&arena, rewriters[strategy], &request, &rewrite);
    require(rewrite.outcome != REWRITE_NEEDS_CATALOG && rewrite.outcome != REWRITE_NEEDS_FACTS,
            "it asks for what it has", sql);
    if (rewrite.outcome == REWRITE_REPLACE)
        check_output(&arena, sql, &rewrite);
    redact_literals(&arena, sql);
    arena_free(&arena);
    return 0;
}
