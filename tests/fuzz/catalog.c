// Fuzzes the imitated catalog with SQL. A statement is evaluated on it if it can be, and is also
// translated for one of the engines. Each attempt must end in an answer or an error.
#include "base/quota.h"
#include "base/text.h"
#include "proxy/backend/emulator/introspect.h"
#include "proxy/backend/emulator/variables.h"
#include "sql/parse/parse.h"
#include "sql/system/system.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    STEPS = 100 * 1000, // a sanitizer would take minutes over the usual limit
    STACK_BYTES = 4 << 20,
};

// What an engine would say of its schema. A bar ends a row, and "-" is NULL.
static const char COLUMNS[] =
    "main,books,table,id,int8,1,-,0|main,books,table,room,int4,0,-,0|"
    "main,books,table,price,numeric,0,5,0|main,books,table,seen,timestamp,0,-,0|"
    "main,shelves,table,room,int4,1,-,0|main,shelves,table,label,text,0,'new',0|"
    "other,lent,view,id,int8,0,-,0";
static const char KEYS[] = "main,books,1,1,id|main,shelves,2,1,room";
static const char EXTRAS[] = "main,books,c,3,-,id,id>0,-,-,-|"
                             "main,books,f,4,-,room,ac,main,shelves,room|"
                             "main,books,i,5,by_day,seen,-,-,-,-";

static Arena lasting;

static Vec rows_of(const char *text) {
    Vec rows = {0};
    for (char *rest = arena_strdup(&lasting, text), *line; (line = strsep(&rest, "|"));) {
        Vec values = {0};
        for (const char *value; (value = strsep(&line, ","));)
            vec_push(&lasting, &values, text_equal(value, "-") ? NULL : value);
        vec_push(&lasting, &rows, (void *)values.items);
    }
    return rows;
}

static const Schema *make_schema(DialectId dialect) {
    static const EngineType types[] = {{0}};
    SchemaRows rows = {.facts = rows_of("shop,main,1"),
                       .columns = rows_of(COLUMNS),
                       .keys = rows_of(KEYS),
                       .extras = rows_of(EXTRAS)};
    return introspect_schema(&(Engine){.dialect = dialect, .types = types}, &rows, "shop");
}

static void require(bool holds, const char *problem) {
    if (holds)
        return;
    (void)fprintf(stderr, "%s\n", problem);
    abort();
}

static void add_row(Buf *rows, const char *const *values, int count) {
    for (int i = 0; i < count; i++)
        buf_add_text(rows, values[i] ? values[i] : "");
}

static void evaluate(const Schema *schema, const Map *settings, const char *sql, bool binary) {
    Arena arena = {0};
    Error error = {0};
    SystemRequest request = {schema->system, settings, parse_query(&arena, sql, true, &error),
                             .parameter_values = VEC_OF(&arena, "1", "books", NULL, "{1,2}"),
                             .steps = STEPS};
    SystemResult result = request.query ? system_answer(&request, &arena, &error) : SYSTEM_FAILED;
    if (result == SYSTEM_DONE) {
        bool *formats = ARENA_ARRAY(&arena, bool, request.columns.count + 1);
        request.binary = memset(formats, binary, (size_t)request.columns.count);
        request.add_row = add_row;
        result = system_answer(&request, &arena, &error);
        buf_free(&request.rows);
    }
    require((result == SYSTEM_FAILED) == error_is_set(&error), "the result belies the error");
    arena_free(&arena);
}

typedef struct Translating {
    const Schema *schema;
    const Map *settings;
    const char *sql;
} Translating;

static void translate(void *data) {
    const Translating *t = data;
    Arena arena = {0};
    Error error = {0};
    const char *own = schema_translate(t->schema, &arena, t->settings, t->sql, &(Vec){0}, &error);
    require(own || error_is_set(&error), "a translation failed without an error");
    arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const Schema *schemas[DIALECT_UMBRA + 1];
    static const Map *session;
    DialectId dialect = size % COUNT_OF(schemas);
    if (!schemas[dialect])
        schemas[dialect] = make_schema(dialect);
    if (!session)
        session = variables_map(&(Variables){0}, &lasting);

    Arena arena = {0};
    bool relayed = dialect == DIALECT_UMBRA; // only that is ever translated without settings
    Translating translating = {schemas[dialect], relayed ? NULL : session,
                               arena_strndup(&arena, (const char *)data, size)};
    evaluate(translating.schema, translating.settings, translating.sql, size % 3 == 0);
    quota_run(&(Quota){.steps = STEPS, .stack_bytes = STACK_BYTES}, translate, &translating);
    arena_free(&arena);
    return 0;
}
