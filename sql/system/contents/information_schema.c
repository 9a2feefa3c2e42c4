// The views of information_schema, as queries on pg_catalog.
#include "sql/system/contents/tables.h"

#define TABLE_NAME \
    "current_database() AS table_catalog, n.nspname AS table_schema, c.relname AS table_name"
#define CONSTRAINT_NAME                                                                       \
    "current_database() AS constraint_catalog, n.nspname AS constraint_schema, k.conname AS " \
    "constraint_name"
#define CONSTRAINTS TABLES_RELATIONS " JOIN pg_constraint k ON conrelid = c.oid"
// The table that a constraint uses is the one that a foreign key refers to, or else its own.
#define USED_TABLE \
    "current_database() AS table_catalog, un.nspname AS table_schema, u.relname AS table_name"
#define CONSTRAINTS_AND_USED                                                                 \
    CONSTRAINTS " JOIN pg_class u ON u.oid = coalesce(nullif(confrelid, 0), conrelid) JOIN " \
                "pg_namespace un ON un.oid = u.relnamespace"
// What a statement may do is decided when it runs, so all of these are shown as granted.
#define PRIVILEGES                                                                           \
    "SELECT current_user AS grantor, current_user AS grantee, " TABLE_NAME                   \
    ", privilege_type, 'NO' AS is_grantable, " YES_IF(                                       \
        "privilege_type = 'SELECT'") " AS with_hierarchy FROM " TABLES_RELATIONS             \
                                     ", unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) AS " \
                                     "privilege_type WHERE reltype <> 0"
#define YES_IF(test) "CASE WHEN " test " THEN 'YES' ELSE 'NO' END"
#define RULE(letter)                                                                       \
    "CASE " letter " WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET " \
    "DEFAULT' ELSE 'NO ACTION' END"

const SystemTable tables_of_information_schema[] = {
    {"information_schema_catalog_name", 0, "catalog_name :name",
     "SELECT current_database() AS catalog_name"},
    {"schemata", 0,
     "catalog_name schema_name schema_owner default_character_set_catalog "
     "default_character_set_schema default_character_set_name :name sql_path :varchar",
     "SELECT current_database() AS catalog_name, nspname AS schema_name, current_user AS "
     "schema_owner FROM pg_namespace"},
    {"tables", 0,
     "table_catalog table_schema table_name :name table_type :varchar self_referencing_column_name "
     ":name reference_generation :varchar user_defined_type_catalog user_defined_type_schema "
     "user_defined_type_name :name is_insertable_into is_typed commit_action :varchar",
     "SELECT " TABLE_NAME
     ", CASE WHEN relkind = 'v' THEN 'VIEW' WHEN relpersistence = 't' THEN 'LOCAL TEMPORARY' ELSE "
     "'BASE TABLE' END AS table_type, " YES_IF(
         "relkind = 'r'") " AS is_insertable_into, 'NO' AS is_typed FROM " TABLES_RELATIONS
                          " WHERE relkind <> 'i'"},
    {"views", 0,
     "table_catalog table_schema table_name :name view_definition check_option is_updatable "
     "is_insertable_into is_trigger_updatable is_trigger_deletable is_trigger_insertable_into "
     ":varchar",
     "SELECT " TABLE_NAME
     ", pg_get_viewdef(c.oid) AS view_definition, 'NONE' AS check_option, 'NO' AS is_updatable, "
     "'NO' AS is_insertable_into, 'NO' AS is_trigger_updatable, 'NO' AS is_trigger_deletable, 'NO' "
     "AS is_trigger_insertable_into FROM " TABLES_RELATIONS " WHERE relkind = 'v'"},
    {"columns", 0,
     "table_catalog table_schema table_name column_name :name ordinal_position :int4 "
     "column_default is_nullable data_type :varchar character_maximum_length "
     "character_octet_length numeric_precision numeric_precision_radix numeric_scale "
     "datetime_precision :int4 interval_type :varchar interval_precision :int4 "
     "character_set_catalog character_set_schema character_set_name collation_catalog "
     "collation_schema collation_name domain_catalog domain_schema domain_name udt_catalog "
     "udt_schema udt_name scope_catalog scope_schema scope_name :name maximum_cardinality :int4 "
     "dtd_identifier :name is_self_referencing is_identity identity_generation identity_start "
     "identity_increment identity_maximum identity_minimum identity_cycle is_generated "
     "generation_expression is_updatable :varchar",
     "SELECT " TABLE_NAME
     ", attname AS column_name, attnum AS ordinal_position, adbin AS column_default, " YES_IF(
         "NOT attnotnull") " AS is_nullable, CASE WHEN typcategory = 'A' THEN 'ARRAY' ELSE "
                           "format_type(atttypid, NULL) END AS data_type, "
                           "_pg_char_max_length(atttypid, atttypmod) AS character_maximum_length, "
                           "_pg_char_octet_length(atttypid, atttypmod) AS character_octet_length, "
                           "_pg_numeric_precision(atttypid, atttypmod) AS numeric_precision, "
                           "_pg_numeric_precision_radix(atttypid, atttypmod) AS "
                           "numeric_precision_radix, _pg_numeric_scale(atttypid, atttypmod) AS "
                           "numeric_scale, _pg_datetime_precision(atttypid, atttypmod) AS "
                           "datetime_precision, current_database() AS udt_catalog, 'pg_catalog' AS "
                           "udt_schema, typname AS udt_name, attnum AS dtd_identifier, 'NO' AS "
                           "is_self_referencing, 'NO' AS is_identity, 'NO' AS identity_cycle, "
                           "'NEVER' AS is_generated, " YES_IF("relkind = 'r'") " AS is_updatable "
                                                                               "FROM"
                                                                               " " TABLES_RELATIONS
                                                                               " JOIN pg_attribute "
                                                                               "ON attrelid = "
                                                                               "c.oid JOIN pg_type "
                                                                               "t ON t.oid = "
                                                                               "atttypid LEFT JOIN "
                                                                               "pg_attrdef ON "
                                                                               "adrelid = c.oid "
                                                                               "AND adnum = attnum "
                                                                               "WHERE relkind <> "
                                                                               "'i'"},
    {"table_constraints", 0,
     "constraint_catalog constraint_schema constraint_name table_catalog table_schema table_name "
     ":name constraint_type is_deferrable initially_deferred enforced nulls_distinct :varchar",
     "SELECT " CONSTRAINT_NAME ", " TABLE_NAME
     ", CASE contype WHEN 'p' THEN 'PRIMARY KEY' WHEN 'u' THEN 'UNIQUE' WHEN 'f' THEN 'FOREIGN "
     "KEY' ELSE 'CHECK' END AS constraint_type, 'NO' AS is_deferrable, 'NO' AS initially_deferred, "
     "'YES' AS enforced, CASE contype WHEN 'u' THEN 'YES' END AS nulls_distinct FROM " CONSTRAINTS},
    {"key_column_usage", 0,
     "constraint_catalog constraint_schema constraint_name table_catalog table_schema table_name "
     "column_name :name ordinal_position position_in_unique_constraint :int4",
     "SELECT " CONSTRAINT_NAME ", " TABLE_NAME
     ", attname AS column_name, place AS ordinal_position, (SELECT array_position(u.conkey, "
     "k.confkey[place]) FROM pg_constraint u WHERE u.conindid = k.conindid AND u.contype <> 'f') "
     "AS position_in_unique_constraint FROM " CONSTRAINTS
     ", generate_subscripts(conkey, 1) AS place, pg_attribute WHERE contype <> 'c' AND attrelid = "
     "c.oid AND attnum = conkey[place]"},
    {"referential_constraints", 0,
     "constraint_catalog constraint_schema constraint_name unique_constraint_catalog "
     "unique_constraint_schema unique_constraint_name :name match_option update_rule delete_rule "
     ":varchar",
     "SELECT " CONSTRAINT_NAME
     ", current_database() AS unique_constraint_catalog, un.nspname AS unique_constraint_schema, "
     "u.relname AS unique_constraint_name, 'NONE' AS match_option, " RULE(
         "confupdtype") " AS update_rule, " RULE("confdeltype") " AS delete_rule FROM " CONSTRAINTS
                                                                " LEFT JOIN pg_class u ON u.oid = "
                                                                "conindid LEFT JOIN pg_namespace "
                                                                "un ON un.oid = u.relnamespace "
                                                                "WHERE contype = 'f'"},
    {"constraint_column_usage", 0,
     "table_catalog table_schema table_name column_name constraint_catalog constraint_schema "
     "constraint_name :name",
     "SELECT " USED_TABLE ", attname AS column_name, " CONSTRAINT_NAME " FROM " CONSTRAINTS_AND_USED
     " JOIN pg_attribute ON attrelid = u.oid AND attnum = ANY (coalesce(confkey, conkey))"},
    {"constraint_table_usage", 0,
     "table_catalog table_schema table_name constraint_catalog constraint_schema constraint_name "
     ":name",
     "SELECT " USED_TABLE ", " CONSTRAINT_NAME " FROM " CONSTRAINTS_AND_USED
     " WHERE contype <> 'c'"},
    {"check_constraints", 0,
     "constraint_catalog constraint_schema constraint_name :name check_clause :varchar",
     "SELECT " CONSTRAINT_NAME ", '(' || conbin::text || ')' AS check_clause FROM " CONSTRAINTS
     " WHERE contype = 'c'"},
    {"enabled_roles", 0, "role_name :name", "SELECT current_user AS role_name"},
    {"character_sets", 0,
     "character_set_catalog character_set_schema character_set_name character_repertoire "
     "form_of_use default_collate_catalog default_collate_schema default_collate_name :name",
     "SELECT 'UTF8' AS character_set_name, 'UCS' AS character_repertoire, 'UTF8' AS form_of_use, "
     "current_database() AS default_collate_catalog"},
    {"table_privileges", 0,
     "grantor grantee table_catalog table_schema table_name :name privilege_type is_grantable "
     "with_hierarchy :varchar",
     PRIVILEGES},
    {"column_privileges", 0,
     "grantor grantee table_catalog table_schema table_name column_name :name privilege_type "
     "is_grantable :varchar",
     "SELECT WHERE false"},
    {"role_table_grants", 0,
     "grantor grantee table_catalog table_schema table_name :name privilege_type is_grantable "
     "with_hierarchy :varchar",
     PRIVILEGES},
    {"role_column_grants", 0,
     "grantor grantee table_catalog table_schema table_name column_name :name privilege_type "
     "is_grantable :varchar",
     "SELECT WHERE false"},
    {"applicable_roles", 0, "grantee role_name :name is_grantable :varchar", "SELECT WHERE false"},
    {"sequences", 0,
     "sequence_catalog sequence_schema sequence_name :name data_type :varchar numeric_precision "
     "numeric_precision_radix numeric_scale :int4 start_value minimum_value maximum_value "
     "increment cycle_option :varchar",
     "SELECT WHERE false"},
    {"routines", 0,
     "specific_catalog specific_schema specific_name routine_catalog routine_schema routine_name "
     ":name routine_type :varchar module_catalog module_schema module_name udt_catalog udt_schema "
     "udt_name :name data_type :varchar character_maximum_length character_octet_length :int4 "
     "character_set_catalog character_set_schema character_set_name collation_catalog "
     "collation_schema collation_name :name numeric_precision numeric_precision_radix "
     "numeric_scale datetime_precision :int4 interval_type :varchar interval_precision :int4 "
     "type_udt_catalog type_udt_schema type_udt_name scope_catalog scope_schema scope_name :name "
     "maximum_cardinality :int4 dtd_identifier :name routine_body routine_definition external_name "
     "external_language parameter_style is_deterministic sql_data_access is_null_call sql_path "
     "schema_level_routine :varchar max_dynamic_result_sets :int4 is_user_defined_cast "
     "is_implicitly_invocable security_type :varchar to_sql_specific_catalog "
     "to_sql_specific_schema to_sql_specific_name :name as_locator :varchar created last_altered "
     ":timestamptz new_savepoint_level is_udt_dependent result_cast_from_data_type "
     "result_cast_as_locator :varchar result_cast_char_max_length result_cast_char_octet_length "
     ":int4 result_cast_char_set_catalog result_cast_char_set_schema result_cast_char_set_name "
     "result_cast_collation_catalog result_cast_collation_schema result_cast_collation_name :name "
     "result_cast_numeric_precision result_cast_numeric_precision_radix result_cast_numeric_scale "
     "result_cast_datetime_precision :int4 result_cast_interval_type :varchar "
     "result_cast_interval_precision :int4 result_cast_type_udt_catalog "
     "result_cast_type_udt_schema result_cast_type_udt_name result_cast_scope_catalog "
     "result_cast_scope_schema result_cast_scope_name :name result_cast_maximum_cardinality :int4 "
     "result_cast_dtd_identifier :name",
     "SELECT WHERE false"},
    {"parameters", 0,
     "specific_catalog specific_schema specific_name :name ordinal_position :int4 parameter_mode "
     "is_result as_locator :varchar parameter_name :name data_type :varchar "
     "character_maximum_length character_octet_length :int4 character_set_catalog "
     "character_set_schema character_set_name collation_catalog collation_schema collation_name "
     ":name numeric_precision numeric_precision_radix numeric_scale datetime_precision :int4 "
     "interval_type :varchar interval_precision :int4 udt_catalog udt_schema udt_name "
     "scope_catalog scope_schema scope_name :name maximum_cardinality :int4 dtd_identifier :name "
     "parameter_default :varchar",
     "SELECT WHERE false"},
    {"triggers", 0,
     "trigger_catalog trigger_schema trigger_name :name event_manipulation :varchar "
     "event_object_catalog event_object_schema event_object_table :name action_order :int4 "
     "action_condition action_statement action_orientation action_timing :varchar "
     "action_reference_old_table action_reference_new_table action_reference_old_row "
     "action_reference_new_row :name created :timestamptz",
     "SELECT WHERE false"},
    {"domains", 0,
     "domain_catalog domain_schema domain_name :name data_type :varchar character_maximum_length "
     "character_octet_length :int4 character_set_catalog character_set_schema character_set_name "
     "collation_catalog collation_schema collation_name :name numeric_precision "
     "numeric_precision_radix numeric_scale datetime_precision :int4 interval_type :varchar "
     "interval_precision :int4 domain_default :varchar udt_catalog udt_schema udt_name "
     "scope_catalog scope_schema scope_name :name maximum_cardinality :int4 dtd_identifier :name",
     "SELECT WHERE false"},
    {"element_types", 0,
     "object_catalog object_schema object_name :name object_type :varchar "
     "collection_type_identifier :name data_type :varchar character_maximum_length "
     "character_octet_length :int4 character_set_catalog character_set_schema character_set_name "
     "collation_catalog collation_schema collation_name :name numeric_precision "
     "numeric_precision_radix numeric_scale datetime_precision :int4 interval_type :varchar "
     "interval_precision :int4 domain_default :varchar udt_catalog udt_schema udt_name "
     "scope_catalog scope_schema scope_name :name maximum_cardinality :int4 dtd_identifier :name",
     "SELECT WHERE false"},
    {"foreign_tables", 0,
     "foreign_table_catalog foreign_table_schema foreign_table_name foreign_server_catalog "
     "foreign_server_name :name",
     "SELECT WHERE false"},
    {0},
};
