#include "sql/catalog/session_query.h"

#include "base/buf.h"

void session_query_add_names(Arena *arena, SessionQuery *query, Vec names) {
    Buf array = {0};
    buf_add_char(&array, '{');
    VEC_EACH (const char, name, names) {
        buf_add_text(&array, name_at ? ",\"" : "\"");
        for (const char *at = name; *at; at++) {
            if (*at == '"' || *at == '\\')
                buf_add_char(&array, '\\');
            buf_add_char(&array, *at);
        }
        buf_add_char(&array, '"');
    }
    buf_add_char(&array, '}');
    vec_push(arena, &query->parameters, buf_finish(&array, arena));
}
