#include "rewriter/guard/protection/warnings.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/view.h"
#include "sql/catalog/name.h"

static const Relation *find_source(const Guard *guard, const Relation *view, Arena *arena) {
    Vec reads = vec_copy(arena, view->reads);
    VEC_EACH (const Relation, read, reads) {
        if (protection_of(guard, read)->source)
            return read;
        VEC_EACH (const Relation, further, read->reads)
            vec_push_unique(arena, &reads, further);
    }
    return NULL;
}

static const char *warn_of_relation(Arena *arena, const Guard *guard, const Relation *relation) {
    bool allowed = protection_allows(guard->allowed_relations, relation->schema, relation->name);
    const char *name = name_display(arena, relation->schema, relation->name);
    if (relation->kind == RELATION_FOREIGN && allowed)
        return arena_printf(
            arena, "foreign table %s is in allow_relations: no policy covers what it reads", name);
    if (relation->kind != RELATION_MATERIALIZED || protection_of(guard, relation)->source)
        return NULL;
    const Relation *source = find_source(guard, relation, arena);
    if (!source)
        return NULL;
    return arena_printf(arena, "materialized view %s holds a copy of %s: %s", name,
                        name_display(arena, source->schema, source->name),
                        allowed ? "allow_relations lets clients read it with no policy"
                                : "clients cannot read it through pgweir");
}

Vec warnings_from_catalog(Arena *arena, const Guard *guard) {
    Vec warnings = {0}, relations = catalog_relations(guard->catalog);
    VEC_EACH (const Relation, relation, relations) {
        const char *warning = warn_of_relation(arena, guard, relation);
        if (warning)
            vec_push(arena, &warnings, warning);
    }
    VEC_EACH (const Vec, parts, guard->allowed_functions) {
        const char *schema = parts->count > 1 ? parts->items[0] : NULL;
        const char *name = parts->items[parts->count - 1];
        vec_push(arena, &warnings,
                 arena_printf(arena, "function %s is in allow_functions%s",
                              name_display(arena, schema, name),
                              catalog_function(guard->catalog, schema, name)
                                  ? ": no policy covers what it reads or writes"
                                  : ", but does not exist"));
    }
    return warnings;
}

// The end of the query. warnings_query() puts three CTEs before it: `listed` has the relations that
// policies name, `masked` their masked columns, and `called` the functions that they call.
static const char QUERY[] =
    ", governed AS (SELECT oid::regclass AS name, * FROM listed WHERE oid <> 0),"
    " client AS (SELECT oid, rolname FROM pg_roles WHERE rolcanlogin)"
    " SELECT format('trigger %I on %s runs code that no policy covers', tgname, name)"
    "  FROM governed g JOIN pg_trigger ON tgrelid = g.oid"
    "  WHERE NOT tgisinternal AND tgenabled <> 'D'"
    " UNION ALL SELECT DISTINCT format('rule %I on %s reads or writes %s outside its policies',"
    "   rulename, ev_class::regclass, name)"
    "  FROM governed g JOIN pg_depend ON refobjid = g.oid AND refclassid = 'pg_class'::regclass"
    "  JOIN pg_rewrite r ON r.oid = objid AND classid = 'pg_rewrite'::regclass WHERE ev_type <> '1'"
    " UNION ALL SELECT format('foreign key %I cascades from %s to %s outside the policies',"
    "   conname, confrelid::regclass, conrelid::regclass)"
    "  FROM pg_constraint WHERE contype = 'f' AND conparentid = 0"
    "  AND (confupdtype IN ('c', 'n', 'd') OR confdeltype IN ('c', 'n', 'd'))"
    "  AND (conrelid IN (SELECT oid FROM governed) OR confrelid IN (SELECT oid FROM governed))"
    " UNION ALL SELECT format('required source %s can be forged by %s: revoke INSERT and UPDATE,"
    " or add a policy with it as the sink', name, string_agg(format('%I', rolname), ', '"
    "   ORDER BY rolname))"
    "  FROM governed g, client c WHERE required AND NOT stores_judged AND NOT looked_up"
    "  AND (listing OR rolname <> ALL (logins))"
    "  AND has_any_column_privilege(c.oid, g.oid, 'INSERT, UPDATE') GROUP BY name"
    " UNION ALL SELECT format('rows of sink %s can be deleted and inserted again by %s: revoke"
    " DELETE', name, string_agg(format('%I', rolname), ', ' ORDER BY rolname))"
    "  FROM governed g, client c WHERE sink AND source AND NOT deletes_judged AND NOT looked_up"
    "  AND (listing OR rolname <> ALL (logins))"
    "  AND has_table_privilege(c.oid, g.oid, 'DELETE') GROUP BY name"
    " UNION ALL SELECT format('role %I may not read dimension %s, so its statements under that"
    " policy fail: grant it SELECT', rolname, name)"
    "  FROM governed g, client c WHERE looked_up AND (rolname = ANY (logins)) = listing"
    "  AND NOT has_any_column_privilege(c.oid, g.oid, 'SELECT')"
    "  AND EXISTS (SELECT FROM governed s WHERE (s.source OR s.sink)"
    "   AND has_any_column_privilege(c.oid, s.oid, 'SELECT, INSERT, UPDATE'))"
    " UNION ALL SELECT DISTINCT format('index %s sorts rows by the masked column %I, so the order"
    " of a scan can give its values away', indexrelid::regclass, attname)"
    "  FROM masked m JOIN pg_attribute a USING (attrelid, attname)"
    "  JOIN pg_index ON indrelid = attrelid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])"
    "  WHERE (indnatts > 1 OR indpred IS NOT NULL OR indisclustered)"
    "  AND pg_index_column_has_property(indexrelid, 1, 'orderable') IS NOT FALSE"
    " UNION ALL SELECT format('function %s, which a policy calls, finds names by the client''s"
    " search path: give it SET search_path = ..., pg_temp', p.oid::regprocedure)"
    "  FROM called JOIN pg_namespace n USING (nspname)"
    "  JOIN pg_proc p ON p.pronamespace = n.oid AND p.proname = called.proname"
    "  JOIN pg_language l ON l.oid = p.prolang WHERE l.lanname NOT IN ('c', 'internal')"
    "  AND p.prosrc ~* '\\m(from|join)\\M' AND coalesce(p.proconfig::text, '') !~ 'search_path'"
    " ORDER BY 1";

static const char *truth(bool value) {
    return value ? "true" : "false";
}

static bool is_judged(const Protection *protection, unsigned writes) {
    return (protection->judged_writes & writes) == writes;
}

static bool is_required(const Guard *guard, const Relation *relation) {
    Vec namesakes = protection_named(guard, relation->name);
    VEC_EACH (const NamedRelation, named, namesakes)
        if (named->relation == relation && named->required)
            return true;
    return false;
}

// Adds two columns: whether the scope is a TO list and not an EXCEPT, and the logins that it names.
static void add_scope(Buf *sql, LoginScope scope) {
    buf_printf(sql, ", %s, ARRAY[", truth(scope.only));
    VEC_EACH (const char, login, scope.logins) {
        buf_add_text(sql, login_at ? ", " : "");
        buf_add_quoted(sql, login, '\'');
    }
    buf_add_text(sql, "]::name[]");
}

static void add_masked(Buf *sql, const Guard *guard, const Relation *relation) {
    Vec policies = policy_set_with_source(guard->policies, relation);
    VEC_EACH (const Policy, policy, policies) {
        VEC_EACH (const ColumnMask, mask, policy->masks) {
            buf_printf(sql, ", (%u, ", relation->oid);
            buf_add_quoted(sql, mask->column, '\'');
            buf_add_char(sql, ')');
        }
    }
}

const char *warnings_query(Arena *arena, const Guard *guard) {
    Buf sql = {0};
    buf_add_text(
        &sql, "WITH listed (oid, source, sink, looked_up, required, stores_judged, deletes_judged,"
              " listing, logins) AS"
              " (VALUES (0::oid, false, false, false, false, false, false, false, '{}'::name[])");
    Vec relations = catalog_relations(guard->catalog);
    VEC_EACH (const Relation, relation, relations) {
        const Protection *protection = protection_of(guard, relation);
        if (!protection->source && !protection->sink && !protection->looked_up)
            continue;
        buf_printf(&sql, ", (%u, %s, %s, %s, %s, %s, %s", relation->oid, truth(protection->source),
                   truth(protection->sink), truth(protection->looked_up),
                   truth(is_required(guard, relation)),
                   truth(is_judged(protection, SINK_INSERT | SINK_UPDATE)),
                   truth(is_judged(protection, SINK_DELETE)));
        add_scope(&sql, view_scope_of(arena, guard->policies, relation));
        buf_add_char(&sql, ')');
    }
    buf_add_text(&sql, "), masked (attrelid, attname) AS (VALUES (0::oid, ''::name)");
    VEC_EACH (const Relation, relation, relations)
        add_masked(&sql, guard, relation);
    buf_add_text(&sql, "), called (nspname, proname) AS (VALUES ('', '')");
    Vec functions = policy_set_functions(guard->policies);
    VEC_EACH (const Function, function, functions) {
        buf_add_text(&sql, ", (");
        buf_add_quoted(&sql, function->schema, '\'');
        buf_add_text(&sql, ", ");
        buf_add_quoted(&sql, function->name, '\'');
        buf_add_char(&sql, ')');
    }
    buf_printf(&sql, ")%s", QUERY);
    return buf_finish(&sql, arena);
}
