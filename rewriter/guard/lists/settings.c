#include "rewriter/guard/lists/settings.h"

#include "base/text.h"

#include <string.h>

static const struct {
    SettingClass class;
    const char *names;
} SETTINGS[] = {
    {SETTING_HARMLESS,
     "application_name backend_flush_after check_function_bodies "
     "client_connection_check_interval client_min_messages commit_delay commit_siblings "
     "compute_query_id constraint_exclusion cpu_index_tuple_cost cpu_operator_cost "
     "cpu_tuple_cost createrole_self_grant cursor_tuple_fraction deadlock_timeout "
     "debug_discard_caches debug_logical_replication_streaming debug_parallel_query "
     "debug_pretty_print default_statistics_target default_table_access_method "
     "default_tablespace default_toast_compression default_transaction_deferrable "
     "default_transaction_isolation default_transaction_read_only default_with_oids "
     "effective_cache_size effective_io_concurrency enable_async_append enable_bitmapscan "
     "enable_distinct_reordering enable_gathermerge enable_group_by_reordering enable_hashagg "
     "enable_hashjoin enable_incremental_sort enable_indexonlyscan enable_indexscan "
     "enable_material enable_memoize enable_mergejoin enable_nestloop enable_parallel_append "
     "enable_parallel_hash enable_partition_pruning enable_partitionwise_aggregate "
     "enable_partitionwise_join enable_presorted_aggregate enable_self_join_elimination "
     "enable_seqscan enable_sort enable_tidscan escape_string_warning exit_on_error "
     "file_copy_method force_parallel_mode from_collapse_limit geqo geqo_effort geqo_generations"
     " geqo_pool_size geqo_seed geqo_selection_bias geqo_threshold gin_pending_list_limit "
     "hash_mem_multiplier icu_validation_level idle_in_transaction_session_timeout "
     "idle_session_timeout io_combine_limit jit jit_above_cost jit_expressions "
     "jit_inline_above_cost jit_optimize_above_cost jit_tuple_deforming join_collapse_limit "
     "lc_messages lock_timeout logical_decoding_work_mem maintenance_io_concurrency "
     "maintenance_work_mem max_parallel_maintenance_workers max_parallel_workers "
     "max_parallel_workers_per_gather max_stack_depth md5_password_warnings "
     "min_parallel_index_scan_size min_parallel_table_scan_size parallel_leader_participation "
     "parallel_setup_cost parallel_tuple_cost password_encryption plan_cache_mode "
     "random_page_cost recursive_worktable_factor restrict_nonsystem_relation_kind row_security "
     "scram_iterations seed seq_page_cost ssl_renegotiation_limit statement_timeout "
     "stats_fetch_consistency synchronize_seqscans synchronous_commit tcp_keepalives_count "
     "tcp_keepalives_idle tcp_keepalives_interval tcp_user_timeout temp_buffers temp_file_limit "
     "temp_tablespaces track_activities track_cost_delay_timing track_counts track_functions "
     "track_io_timing track_wal_io_timing transaction_deferrable transaction_isolation "
     "transaction_read_only transaction_timeout update_process_title vacuum_buffer_usage_limit "
     "vacuum_cost_delay vacuum_cost_limit vacuum_cost_page_dirty vacuum_cost_page_hit "
     "vacuum_cost_page_miss vacuum_failsafe_age vacuum_freeze_min_age vacuum_freeze_table_age "
     "vacuum_max_eager_freeze_failure_rate vacuum_multixact_failsafe_age "
     "vacuum_multixact_freeze_min_age vacuum_multixact_freeze_table_age vacuum_truncate "
     "wal_compression wal_consistency_checking wal_init_zero wal_recycle wal_sender_timeout "
     "wal_skip_threshold work_mem"},
    {SETTING_AFFECTS,
     "bytea_output client_encoding datestyle default_text_search_config extra_float_digits "
     "intervalstyle lc_monetary lc_numeric lc_time quote_all_identifiers role search_path "
     "session_authorization timezone timezone_abbreviations xmlbinary xmloption"},
    {SETTING_LEXICAL,
     "array_nulls backslash_quote standard_conforming_strings transform_null_equals"},
    {SETTING_NEVER,
     "allow_in_place_tablespaces allow_system_table_mods backtrace_functions "
     "dynamic_library_path event_triggers extension_control_path extension_destdir "
     "gin_fuzzy_search_limit jit_dump_bitcode lo_compat_privileges local_preload_libraries "
     "output_plugin_libraries session_preload_libraries session_replication_role "
     "zero_damaged_pages"},
    // These let a raster read files and URLs.
    {SETTING_NEVER, "postgis.enable_outdb_rasters postgis.gdal_datapath "
                    "postgis.gdal_enabled_drivers postgis.gdal_vsi_options"},
};

static const char *const NEVER_PREFIXES[] = {
    "auto_explain.",
    "debug_print_",
    "ignore_",
    "log_",
    "pgaudit.",
    "pgweir.",
    "plperl.",
    "plpgsql.variable_conflict",
    "plpgsql.check_asserts",
    "pltcl.",
    "trace_",
};

SettingClass settings_class(const char *name) {
    for (size_t i = 0; i < COUNT_OF(SETTINGS); i++)
        if (text_among(name, SETTINGS[i].names))
            return SETTINGS[i].class;
    for (size_t i = 0; i < COUNT_OF(NEVER_PREFIXES); i++)
        if (text_starts_with(name, NEVER_PREFIXES[i]))
            return SETTING_NEVER;
    return strchr(name, '.') ? SETTING_CUSTOM : SETTING_UNKNOWN;
}
