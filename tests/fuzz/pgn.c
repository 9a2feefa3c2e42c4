// Fuzzes the reading and compiling of policies. The input is a policy file, and what follows a form
// feed in it is the file "i.csv". It is checked against a small catalog and a mock backend, which
// accepts any query that parses. A query that does not parse is a failure.
#include "base/file.h"
#include "base/text.h"
#include "policy/compile/check.h"
#include "sql/parse/raw.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static Arena lasting;
static char folder[] = "/tmp/pgweir-fuzz-XXXXXX";
static const char *csv_path;

static void add_routines(Catalog *catalog) {
    const char *aggregates[] = {"count", "sum", "min", "max", "avg", "bool_and"};
    for (size_t i = 0; i < COUNT_OF(aggregates); i++)
        catalog_add_routine(catalog, "pg_catalog", aggregates[i])->aggregate = true;
    catalog_add_routine(catalog, "pg_catalog", "random")->volatility = 'v';
    catalog_add_type(catalog, "pg_catalog", "text", 25);
    Routine *udf = catalog_add_routine(catalog, "public", "f");
    udf->result = type_builtin(&lasting, "jsonb");
    udf->arguments = VEC_OF(&lasting, udf->result);
}

static const Catalog *make_catalog(void) {
    Catalog *catalog = catalog_new(&lasting);
    catalog_origin(catalog)->server_version = 150000;
    catalog_origin(catalog)->search_path = VEC_OF(&lasting, "pg_catalog", "public");
    const char *tables[] = {"r", "s", "d"};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        Relation *table = catalog_add_relation(catalog, "public", tables[i], RELATION_TABLE);
        Key *key = ARENA_NEW(&lasting, Key);
        key->columns = VEC_OF(
            &lasting, catalog_add_column(catalog, table, "id", type_builtin(&lasting, "int4")));
        table->keys = VEC_OF(&lasting, key);
        catalog_add_column(catalog, table, "x", type_builtin(&lasting, "numeric"));
        catalog_add_column(catalog, table, "t", type_builtin(&lasting, "text"));
    }
    add_routines(catalog);
    catalog_finish(catalog);
    return catalog;
}

static bool describe(void *data, Arena *arena, const char *sql, Vec *types, Error *error) {
    (void)data, (void)types;
    Vec statements = {0};
    if (raw_parse(arena, sql, &statements, error) || !text_equal(error->sqlstate, SQLSTATE_SYNTAX))
        return !error_is_set(error);
    (void)fprintf(stderr, "%s\nin: %s\n", error->message, sql);
    abort();
}

static void remove_folder(void) {
    unlink(csv_path);
    rmdir(folder);
}

static void split_off_csv(char *text) {
    char *feed = strchr(text, '\f');
    FILE *file = fopen(csv_path, "w");
    if (!file || fputs(feed ? feed + 1 : "", file) < 0 || fclose(file) != 0)
        abort();
    if (feed)
        *feed = '\0';
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const Catalog *catalog;
    if (!catalog) {
        if (!mkdtemp(folder) || atexit(remove_folder) != 0)
            abort();
        csv_path = arena_printf(&lasting, "%s/i.csv", folder);
        catalog = make_catalog();
    }
    Buf text = {0};
    Error error = {0};
    buf_add(&text, data, size);
    // INSTANCES FROM must not reach outside the folder.
    if (file_clean_text("input", &text, &error) && !strstr(text.data, "'/") &&
        !strstr(text.data, "../")) {
        split_off_csv(text.data);
        CheckInput input = {.library = library_read_text(csv_path, text.data, true, &error),
                            .catalog = catalog,
                            .describer = {.describe = describe},
                            .llm_function = "f",
                            .has_token_key = true};
        PolicySet *set = input.library ? check_policies(&input, &error) : NULL;
        if (!set != error_is_set(&error))
            abort();
        policy_set_free(set);
        library_release(input.library);
    }
    buf_free(&text);
    return 0;
}
