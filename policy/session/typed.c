#include "policy/session/typed.h"

#include "base/text.h"

// The common built-in types that no setting changes, with their arrays and ranges.
#define PLAIN                                                                             \
    "16,18,20,21,23,26,114,199,650,829,869,1000,1005,1007,1016,1231,1560,1562,1700,2950," \
    "2951,3614,3802,3807,3904,3906,3926"
#define TEXTS "25,1042,1043,19,1009,1014,1015"

const TypeGroup TYPED_GROUPS[] = {
    {"timestamptz", "1184,1185,3910,4534"},
    {"timestamp", "1082,1114,1182,1115,3908,3912,4533,4535"},
    {"time", "1083,1183"},
    {"timetz", "1266,1270"},
    {"interval", "1186,1187"},
    {"float8", "700,701,1021,1022,600,601,602,603,604,628,718"},
    {"bytea", "17,1001"},
    {"money", "790,791"},
    {"text", TEXTS},
};
const int TYPED_GROUP_COUNT = COUNT_OF(TYPED_GROUPS);
const TypeGroup *const TYPED_ZONED = &TYPED_GROUPS[0], *const TYPED_LOCAL = &TYPED_GROUPS[1];

// Next to an untyped NULL, a domain counts as its base type.
const char *typed_is(Arena *arena, const char *value, const char *oids) {
    return arena_printf(arena, "pg_typeof(COALESCE(%s, NULL))::oid = ANY ('{%s}'::oid[])", value,
                        oids);
}

static const char *is_none_of(Arena *arena, const char *value, const char *more) {
    const char *oids = PLAIN;
    for (int i = 0; i < TYPED_GROUP_COUNT; i++)
        oids = arena_printf(arena, "%s,%s", oids, TYPED_GROUPS[i].oids);
    return arena_printf(arena, "NOT %s",
                        typed_is(arena, value, arena_printf(arena, "%s%s", oids, more)));
}

const char *typed_is_other(Arena *arena, const char *value) {
    return is_none_of(arena, value, "");
}

const char *typed_is_compound(Analyser *analyser, const char *value) {
    if (!analyser->simple_types) {
        Vec found = fresh_select(
            &analyser->fresh,
            "SELECT pg_catalog.string_agg(pg_catalog.concat(',', t.oid, ',', t.typarray), '')"
            " FROM pg_catalog.pg_type t LEFT JOIN pg_catalog.pg_class c ON c.oid = t.typrelid"
            " WHERE t.oid >= 16384 AND t.typarray <> 0 AND (t.typtype IN ('b', 'e')"
            " OR t.typbasetype IN (" PLAIN "," TEXTS ") OR c.relkind = 'c' AND NOT EXISTS ("
            "SELECT FROM pg_catalog.pg_attribute a JOIN pg_catalog.pg_type f ON f.oid = a.atttypid"
            " WHERE a.attrelid = c.oid AND f.typtype <> 'e'"
            " AND f.oid NOT IN (" PLAIN "," TEXTS ")))");
        analyser->simple_types = found.count && found.items[0] ? found.items[0] : "";
    }
    return is_none_of(analyser->scratch, value, analyser->simple_types);
}
