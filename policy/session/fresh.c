#include "policy/session/fresh.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/session/snippet.h"

// The value on the catalog's own connection, and where it came from.
#define OWN_VALUE                                                                       \
    "SELECT CASE WHEN s.name IS NULL THEN current_setting(n, true) WHEN s.unit IS NULL" \
    " THEN s.reset_val ELSE current_setting(n) END, s.source FROM (VALUES (%s)) v (n)"  \
    " LEFT JOIN pg_catalog.pg_settings s ON lower(s.name) = n"

// What ALTER ROLE and ALTER DATABASE have set, strongest first: the role or NULL, the value, and
// whether it is the role of the catalog's connection.
#define OVERRIDES                                                                                 \
    "SELECT r.rolname, substr(c, strpos(c, '=') + 1), r.rolname = session_user"                   \
    " FROM pg_catalog.pg_db_role_setting s LEFT JOIN pg_catalog.pg_roles r ON r.oid = s.setrole," \
    " unnest(s.setconfig) c WHERE lower(split_part(c, '=', 1)) = %s AND s.setdatabase IN"         \
    " (0, (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()))"           \
    " ORDER BY s.setrole = 0, s.setdatabase = 0, 1"

// An extension's settings do not exist until its library is loaded.
static const struct {
    const char *name, *value;
} UNLOADED[] = {
    {"pg_trgm.similarity_threshold", "0.3"},
    {"pg_trgm.strict_word_similarity_threshold", "0.5"},
    {"pg_trgm.word_similarity_threshold", "0.6"},
};

Vec fresh_select(Fresh *fresh, const char *sql) {
    Vec values = {0};
    if (fresh->select && !error_is_set(fresh->error))
        fresh->select(fresh->data, fresh->arena, sql, &values, fresh->error);
    return values;
}

static const char *add_text(Fresh *fresh, FreshValue *value, const char *text) {
    if (!text)
        return "NULL";
    vec_push(fresh->arena, &value->texts, text);
    return snippet_quote(fresh->arena, text);
}

// Returns the server's own value, or NULL if it has none or the catalog's connection hides it.
static const char *server_value(Fresh *fresh, const char *name, FreshValue *value) {
    Vec own = fresh_select(
        fresh, arena_printf(fresh->arena, OWN_VALUE, snippet_quote(fresh->arena, name)));
    const char *text = own.count ? own.items[0] : NULL, *source = own.count ? own.items[1] : NULL;
    value->listed = source != NULL;
    value->complete =
        !text_among(source, "client user database global") && !text_equal(source, "database user");
    for (size_t i = 0; i < COUNT_OF(UNLOADED); i++)
        if (!text && text_equal(name, UNLOADED[i].name))
            text = UNLOADED[i].value;
    return value->complete ? text : NULL;
}

static const FreshValue *read_value(Fresh *fresh, const char *name) {
    Arena *arena = fresh->arena;
    FreshValue *value = ARENA_NEW(arena, FreshValue);
    const char *common = server_value(fresh, name, value);
    Vec rows = fresh_select(fresh, arena_printf(arena, OVERRIDES, snippet_quote(arena, name)));
    Buf cases = {0};
    for (int i = 0; i + 2 < rows.count; i += 3) {
        if (!rows.items[i]) {
            common = rows.items[i + 1];
            value->complete = true;
            break;
        }
        buf_printf(&cases, " WHEN SESSION_USER = %s THEN %s", snippet_quote(arena, rows.items[i]),
                   add_text(fresh, value, rows.items[i + 1]));
        if (text_equal(rows.items[i + 2], "t")) {
            common = NULL;
            value->complete = false;
        }
    }
    if (!common && text_equal(name, "role"))
        common = "none";
    const char *last = add_text(fresh, value, common);
    value->by_role = cases.length > 0;
    value->exact = value->complete && rows.count == 0;
    value->sql = value->by_role ? arena_printf(arena, "CASE%s ELSE %s END", buf_text(&cases), last)
                                : arena_printf(arena, "%s::text", last);
    buf_free(&cases);
    return value;
}

const FreshValue *fresh_value(Fresh *fresh, const char *name) {
    const FreshValue *value = map_get(&fresh->values, name);
    if (!value) {
        value = read_value(fresh, name);
        if (!error_is_set(fresh->error))
            map_put(fresh->arena, &fresh->values, name, value);
    }
    return value;
}
