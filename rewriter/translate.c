#include "rewriter/translate.h"

#include "base/text.h"
#include "rewriter/message.h"
#include "sql/dialect/explain.h"
#include "sql/parse/utility.h"

#include <string.h>

// The only settings that a client may change. We do not know what the engine's others do.
static const char HARMLESS_SETTINGS[] =
    "application_name client_encoding client_min_messages datestyle extra_float_digits "
    "intervalstyle statement_timeout timezone";

static const char *translate_query(Translation *t, const Utility *utility) {
    const char *sql = dialect_translate(t, utility->query);
    if (sql && utility->kind == UTILITY_COPY_OUT)
        return arena_printf(t->arena, "COPY (%s) TO STDOUT%s", sql,
                            options_print_copy(t->arena, &utility->copy));
    if (sql && utility->kind == UTILITY_EXPLAIN)
        return explain_in_engine(t, &utility->explain, sql)
                   ?: explain_as_query(t, &utility->explain, sql);
    if (!sql || utility->kind != UTILITY_DECLARE)
        return sql;
    Buf declare = {0};
    buf_add_text(&declare, "DECLARE ");
    buf_add_quoted(&declare, utility->name, '"');
    buf_printf(&declare, " CURSOR FOR %s", sql);
    return buf_finish(&declare, t->arena);
}

static const char *translate_statement(Translation *t, const char *sql, const RawStatement *raw) {
    const Utility *utility = utility_parse(t->arena, sql, raw, t->dialect->name, t->error);
    if (!utility || (utility->query && !dialect_describe(t, utility->query)))
        return NULL;
    if (utility->tables.count)
        return dialect_translate_tables(t, utility);
    if (utility->query)
        return translate_query(t, utility);
    // The token is the proxy's, and the engine may not take an unknown setting. It gets a
    // statement that changes nothing.
    if (utility->kind == UTILITY_SET && utility->name &&
        text_equal(text_lower(t->arena, utility->name), TOKEN_SETTING))
        return "SET standard_conforming_strings = on";
    if (utility->kind == UTILITY_SET && utility->name &&
        !text_among(text_lower(t->arena, utility->name), HARMLESS_SETTINGS))
        dialect_refuse(t, "changing the setting %s", utility->name);
    return arena_strndup(t->arena, sql + raw->start, (size_t)raw->length);
}

static const char *translate_step(Translation *t, const char *sql, const Step *step) {
    const char *text = arena_strndup(t->arena, sql + step->output_start, step->output_length);
    Vec statements = {0};
    if (!raw_parse(t->arena, text, &statements, t->error) || statements.count != 1)
        return NULL;
    return translate_statement(t, text, statements.items[0]);
}

static void check_parameters(const Translation *t, const char *oids, size_t size) {
    static const unsigned char numeric[] = {0, 0, 1700 >> 8, 1700 & 0xff};
    for (size_t at = 0; t->dialect->rounds_parameters && at + 4 <= size; at += 4)
        if (memcmp(oids + at, numeric, 4) == 0)
            error_refuse(t->error, "Send it as text or as a double, or write it into the SQL.",
                         "this server would round the numeric parameter $%zu to a whole number",
                         at / 4 + 1);
}

void translate_message(Arena *arena, const Catalog *catalog, const Dialect *dialect,
                       const char *sql, bool edited, const char *oids, size_t size,
                       Rewrite *rewrite) {
    Buf out = {0};
    VEC_EACH (Step, step, rewrite->steps) {
        Error error = {0};
        Translation t = {.arena = arena, .dialect = dialect, .catalog = catalog, .error = &error};
        check_parameters(&t, oids, size);
        const char *text = translate_step(&t, sql, step);
        if (!text || error_is_set(&error)) {
            dialect_refuse(&t, "this statement"); // in case no reason was given
            error.position = edited || !error.position ? 0 : error.position + step->start;
            message_fail_at(rewrite, step_at, step->start, step->length, &error);
            break;
        }
        buf_add_text(&out, step_at ? "\n;" : "");
        step->output_start = (int)out.length;
        buf_add_text(&out, text);
        step->output_length = (int)out.length - step->output_start;
    }
    rewrite->printed = (Printed){.length = out.length};
    rewrite->printed.text = buf_finish(&out, arena);
    rewrite->outcome = error_is_set(&rewrite->error) ? REWRITE_FAIL : REWRITE_REPLACE;
    rewrite->literals_matter = true;
}
