#include "policy/session/state.h"

#include "base/text.h"
#include "policy/policy.h"
#include "sql/catalog/name.h"

#include <string.h>

#define SEQUENCE_FUNCTIONS "nextval setval pg_get_sequence_data pg_sequence_last_value"

// The names of functions and of the catalog's relations, with the SharedState that each reads.
static const struct {
    const char *names;
    unsigned states;
} KNOWN[] = {
    {"pg_available_extensions pg_backend_pid pg_client_encoding pg_collation_for pg_column_size "
     "pg_conf_load_time pg_control_system pg_current_xact_id pg_get_serial_sequence "
     "pg_get_userbyid pg_has_role pg_input_error_info pg_input_is_valid pg_is_in_recovery "
     "pg_notify pg_postmaster_start_time pg_show_all_settings pg_sleep pg_sleep_for "
     "pg_stat_get_activity pg_trigger_depth pg_typeof pg_xact_commit_timestamp txid_current "
     "pg_auth_members pg_authid pg_database pg_db_role_setting pg_extension pg_group pg_language "
     "pg_policies pg_policy pg_proc pg_roles pg_seclabel pg_seclabels pg_settings pg_shadow "
     "pg_shdescription pg_shseclabel pg_stat_activity pg_stat_gssapi pg_stat_ssl pg_tablespace "
     "pg_timezone_abbrevs pg_timezone_names pg_user "
     "administrable_role_authorizations applicable_roles enabled_roles " SEQUENCE_FUNCTIONS,
     0},
    {"pg_sequences", STATE_SEQUENCES | STATE_SCHEMA},
    {"lo_get lo_open pg_largeobject pg_largeobject_metadata", STATE_LARGE_OBJECTS},
    {"pg_advisory_lock pg_advisory_lock_shared pg_advisory_xact_lock pg_advisory_xact_lock_shared",
     0},
    {"pg_advisory_unlock pg_advisory_unlock_shared pg_try_advisory_lock "
     "pg_try_advisory_lock_shared pg_try_advisory_xact_lock pg_try_advisory_xact_lock_shared",
     STATE_ADVISORY_LOCKS},
    {"array_sample array_shuffle random random_normal", STATE_SEED},
    {"col_description obj_description pg_description", STATE_COMMENTS},
    {"pg_indexes pg_matviews pg_rules pg_tables pg_views to_regnamespace to_regtype", STATE_SCHEMA},
};

static bool note_known(const char *name, Dependence *found) {
    for (size_t i = 0; i < COUNT_OF(KNOWN); i++)
        if (text_among(name, KNOWN[i].names)) {
            found->states |= KNOWN[i].states;
            return true;
        }
    return false;
}

static const char *last_name(Analyser *analyser, const char *text) {
    Vec names = name_split(analyser->scratch, text, '.');
    return names.count ? names.items[names.count - 1] : "";
}

void state_of_name(Analyser *analyser, const char *text, Dependence *found) {
    const char *name = last_name(analyser, text);
    Vec relations = catalog_relations_named(analyser->catalog, name);
    if (relations.count)
        dependence_add_relation(analyser->arena, found, name);
    VEC_EACH (const Relation, relation, relations)
        if (!strchr(text, '.'))
            dependence_add_bare_name(
                analyser->arena, found,
                (BareName){.relation = relation, .ambiguous = relations.count > 1});
}

void state_of_call(Analyser *analyser, const Routine *builtin, Vec strings, bool first_is_constant,
                   Dependence *found) {
    const char *name = builtin->name;
    bool names_relation = text_equal(name, "to_regclass") || strstr(name, "_privilege");
    VEC_EACH (const Type, type, builtin->arguments)
        names_relation |= type_is(type, "regclass");
    for (int i = 0; names_relation && i < strings.count; i++)
        state_of_name(analyser, strings.items[i], found);
    // A relation that does not exist matters to to_regclass() too.
    if (text_equal(name, "to_regclass") && first_is_constant)
        dependence_add_relation(analyser->arena, found, last_name(analyser, strings.items[0]));
    else if (text_equal(name, "to_regclass"))
        found->states |= STATE_SCHEMA;
    if (text_among(name, SEQUENCE_FUNCTIONS) && !first_is_constant)
        found->states |= STATE_SEQUENCES | STATE_SCHEMA;
    if (builtin->volatility == 'i' || note_known(name, found))
        return;
    if (text_starts_with(name, "pg_get_") && strstr(name, "def"))
        found->states |= STATE_SCHEMA;
    else if (text_starts_with(name, "pg_") || text_starts_with(name, "txid_") ||
             text_among(name, "current_query currval lastval"))
        found->unsteady = name;
}

void state_of_relation(Analyser *analyser, const Relation *builtin, Dependence *found) {
    if (!catalog_server_version(analyser->catalog) || note_known(builtin->name, found))
        return;
    if (builtin->kind == RELATION_VIEW && text_equal(builtin->schema, "pg_catalog"))
        found->unsteady = builtin->name;
    else
        found->states |= STATE_SCHEMA;
}
