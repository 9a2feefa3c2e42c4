#include "policy/compile/grants.h"

#include "base/buf.h"
#include "base/text.h"

#include <string.h>

// An identity column needs no privilege on its sequence, but a call of nextval for it does.
static const char WITHHELD[] =
    "SELECT a.attrelid, concat_ws(' ', p, length(r.rolname), r.rolname, a.attname)"
    " FROM pg_catalog.pg_attribute a, pg_catalog.pg_roles r, unnest('{INSERT,UPDATE}'::text[]) p"
    " WHERE r.rolcanlogin AND NOT r.rolsuper AND a.attnum > 0 AND NOT a.attisdropped"
    " AND (a.attidentity <> '' OR a.attrelid IN"
    "  (SELECT attrelid FROM pg_catalog.pg_attribute WHERE attacl IS NOT NULL))"
    " AND a.attrelid >= 16384 AND has_any_column_privilege(r.oid, a.attrelid, p)"
    " AND (NOT has_column_privilege(r.oid, a.attrelid, a.attnum, p) OR p = 'INSERT' AND EXISTS"
    "  (SELECT FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_sequence s ON s.seqrelid = d.objid"
    "   WHERE d.refclassid = 1259 AND d.classid = 1259 AND d.refobjid = a.attrelid"
    "   AND d.refobjsubid = a.attnum AND d.deptype = 'i'"
    "   AND NOT has_sequence_privilege(r.oid, s.seqrelid, 'USAGE, UPDATE')))";

void grants_read(PolicySet *set, Fresh *fresh) {
    Vec rows = set->has_udf ? fresh_select(fresh, WITHHELD) : (Vec){0};
    for (int i = 0; i + 1 < rows.count; i += 2) {
        Map *own = map_get(&set->withheld, rows.items[i]);
        if (!own)
            map_put(&set->arena, &set->withheld, rows.items[i], own = ARENA_NEW(&set->arena, Map));
        map_put(&set->arena, own, rows.items[i + 1], set);
    }
}

static const Map *withheld_in(const PolicySet *set, const Relation *relation) {
    Buf key = {0};
    buf_printf(&key, "%u", relation->oid);
    const Map *own = map_get(&set->withheld, buf_text(&key));
    buf_free(&key);
    return own;
}

bool grants_still_hold(const PolicySet *set, Vec relations, Fresh *fresh) {
    if (!set->has_udf || !relations.count)
        return true;
    VEC_EACH (const Relation, relation, relations)
        if (withheld_in(set, relation))
            return false;
    Buf sql = {0};
    buf_add_text(&sql, "SELECT 1 FROM pg_catalog.pg_attribute"
                       " WHERE (attidentity <> '' OR attacl IS NOT NULL) AND attrelid IN (0");
    VEC_EACH (const Relation, relation, relations)
        buf_printf(&sql, ", %u", relation->oid);
    buf_add_char(&sql, ')');
    return !fresh_select(fresh, buf_finish(&sql, fresh->arena)).count &&
           !error_is_set(fresh->error);
}

bool policy_set_has_column_grants(const PolicySet *set, const Relation *relation) {
    return withheld_in(set, relation) != NULL;
}

bool policy_set_withholds(const PolicySet *set, const Relation *relation, const char *column,
                          const char *privilege, const char *login) {
    const Map *own = withheld_in(set, relation);
    Buf key = {0};
    buf_printf(&key, "%s %zu %s %s", privilege, text_utf8_count(login, strlen(login)), login,
               column);
    bool found = own && map_get(own, buf_text(&key));
    buf_free(&key);
    return found;
}
