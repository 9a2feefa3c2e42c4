#include "rewriter/guard/lists/builtin.h"

#include "base/text.h"

#include <string.h>

static const char SIDE_EFFECT[] =
    "lo_close lo_creat lo_create lo_from_bytea lo_lseek lo_lseek64 lo_open lo_put lo_truncate "
    "lo_truncate64 lo_unlink loread lowrite pg_advisory_lock pg_advisory_lock_shared "
    "pg_advisory_unlock pg_advisory_unlock_all pg_advisory_unlock_shared pg_advisory_xact_lock "
    "pg_advisory_xact_lock_shared pg_export_snapshot pg_notify pg_try_advisory_lock "
    "pg_try_advisory_lock_shared pg_try_advisory_xact_lock pg_try_advisory_xact_lock_shared "
    "set_config setseed setval";

static const char READS[] =
    "currtid2 cursor_to_xml cursor_to_xmlschema database_to_xml database_to_xml_and_xmlschema "
    "database_to_xmlschema lo_import pg_current_logfile pg_logical_slot_get_binary_changes "
    "pg_logical_slot_get_changes pg_logical_slot_peek_binary_changes pg_logical_slot_peek_changes "
    "pg_ls_archive_statusdir pg_ls_dir pg_ls_logdir pg_ls_logicalmapdir pg_ls_logicalsnapdir "
    "pg_ls_replslotdir pg_ls_tmpdir pg_ls_waldir pg_mcv_list_items pg_read_binary_file "
    "pg_read_file pg_read_file_old pg_stat_file query_to_xml query_to_xml_and_xmlschema "
    "query_to_xmlschema schema_to_xml schema_to_xml_and_xmlschema schema_to_xmlschema "
    "pg_available_wal_summaries pg_wal_summary_contents pg_ls_summariesdir "
    "table_to_xml table_to_xml_and_xmlschema table_to_xmlschema ts_stat";

static const char ADMINISTERS[] =
    "brin_desummarize_range brin_summarize_new_values brin_summarize_range gin_clean_pending_list "
    "pg_clear_attribute_stats pg_clear_relation_stats pg_restore_attribute_stats "
    "pg_restore_relation_stats pg_stat_reset_backend_stats "
    "lo_export pg_backup_start pg_backup_stop pg_cancel_backend pg_copy_logical_replication_slot "
    "pg_copy_physical_replication_slot pg_create_logical_replication_slot "
    "pg_create_physical_replication_slot pg_create_restore_point pg_drop_replication_slot "
    "pg_extension_config_dump pg_import_system_collations pg_log_backend_memory_contexts "
    "pg_log_standby_snapshot pg_logical_emit_message pg_nextoid pg_promote pg_reload_conf "
    "pg_replication_origin_advance pg_replication_origin_create pg_replication_origin_drop "
    "pg_replication_origin_session_reset pg_replication_origin_session_setup "
    "pg_replication_origin_xact_reset pg_replication_origin_xact_setup "
    "pg_replication_slot_advance pg_rotate_logfile pg_rotate_logfile_old pg_stat_reset "
    "pg_stat_reset_replication_slot pg_stat_reset_shared pg_stat_reset_single_function_counters "
    "pg_stat_reset_single_table_counters pg_stat_reset_slru pg_stat_reset_subscription_stats "
    "pg_stop_making_pinned_objects pg_switch_wal pg_sync_replication_slots pg_terminate_backend "
    "pg_wal_replay_pause pg_wal_replay_resume";

static void add_names(Arena *arena, Map *index, const char *names, BuiltinClass class) {
    while (*names) {
        size_t length = strcspn(names, " ");
        *map_place(arena, index, names, length) = (void *)(intptr_t) class;
        names += length + (names[length] == ' ');
    }
}

Map builtin_index(Arena *arena) {
    Map index = {0};
    for (const char *const *line = BUILTIN_PLAIN_NAMES; *line; line++)
        add_names(arena, &index, *line, BUILTIN_PLAIN);
    add_names(arena, &index, "nextval", BUILTIN_SEQUENCE);
    add_names(arena, &index, SIDE_EFFECT, BUILTIN_SIDE_EFFECT);
    add_names(arena, &index, READS, BUILTIN_READS);
    add_names(arena, &index, ADMINISTERS, BUILTIN_ADMINISTERS);
    return index;
}

BuiltinClass builtin_class(const Map *index, const Routine *routine) {
    // The form of ts_rewrite with two arguments runs the second as a query.
    if (text_equal(routine->name, "ts_rewrite") && routine->arguments.count != 3)
        return BUILTIN_READS;
    return (BuiltinClass)(intptr_t)map_get(index, routine->name);
}

bool builtin_is_uncallable(const Routine *routine) {
    VEC_EACH (const Type, type, routine->arguments)
        if (type_is(type, "internal"))
            return true;
    return type_is(routine->result, "trigger event_trigger");
}
