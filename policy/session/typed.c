#include "policy/session/typed.h"

#include "base/text.h"

const TypeGroup TYPED_GROUPS[] = {
    {"timestamptz", "1184,1185,3910,4534"},
    {"timestamp", "1082,1114,1182,1115,3908,3912,4533,4535"},
    {"time", "1083,1183"},
    {"timetz", "1266,1270"},
    {"interval", "1186,1187"},
    {"float8", "700,701,1021,1022,600,601,602,603,604,628,718"},
    {"bytea", "17,1001"},
    {"money", "790,791"},
    {"text", "25,1042,1043,19,1009,1014,1015"},
};
const int TYPED_GROUP_COUNT = COUNT_OF(TYPED_GROUPS);
const TypeGroup *const TYPED_ZONED = &TYPED_GROUPS[0], *const TYPED_LOCAL = &TYPED_GROUPS[1];

// Next to an untyped NULL, a domain counts as its base type.
const char *typed_is(Arena *arena, const char *value, const char *oids) {
    return arena_printf(arena, "pg_typeof(COALESCE(%s, NULL))::oid = ANY ('{%s}'::oid[])", value,
                        oids);
}
