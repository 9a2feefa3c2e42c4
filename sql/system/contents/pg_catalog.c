// The relations of pg_catalog. rows.c fills the first twelve, and the other tables are empty.
#include "sql/system/contents/tables.h"

// The statistics name each table, and count nothing.
#define ALL_TABLES                                                                 \
    "SELECT c.oid AS relid, nspname AS schemaname, relname FROM " TABLES_RELATIONS \
    " WHERE relkind = 'r'"
#define USER_TABLES ALL_TABLES " AND nspname <> 'pg_catalog'"

const SystemTable tables_of_pg_catalog[] = {
    {"pg_class", 1259,
     "oid :oid relname :name relnamespace reltype reloftype relowner relam relfilenode "
     "reltablespace :oid relpages :int4 reltuples :float4 relallvisible :int4 reltoastrelid :oid "
     "relhasindex relisshared :bool relpersistence relkind :char relnatts relchecks :int2 "
     "relhasrules relhastriggers relhassubclass relrowsecurity relforcerowsecurity relispopulated "
     ":bool relreplident :char relispartition :bool relrewrite :oid relfrozenxid relminmxid :xid "
     "relacl :aclitem[] reloptions :text[] relpartbound :pg_node_tree",
     NULL},
    {"pg_namespace", 2615, "oid :oid nspname :name nspowner :oid nspacl :aclitem[]", NULL},
    {"pg_attribute", 1249,
     "attrelid :oid attname :name atttypid :oid attstattarget :int4 attlen attnum :int2 attndims "
     "attcacheoff atttypmod :int4 attbyval :bool attalign attstorage attcompression :char "
     "attnotnull atthasdef atthasmissing :bool attidentity attgenerated :char attisdropped "
     "attislocal :bool attinhcount :int4 attcollation :oid attacl :aclitem[] attoptions "
     "attfdwoptions :text[] attmissingval :anyarray",
     NULL},
    {"pg_attrdef", 2604, "oid adrelid :oid adnum :int2 adbin :pg_node_tree", NULL},
    {"pg_type", 1247,
     "oid :oid typname :name typnamespace typowner :oid typlen :int2 typbyval :bool typtype "
     "typcategory :char typispreferred typisdefined :bool typdelim :char typrelid :oid "
     "typsubscript :regproc typelem typarray :oid typinput typoutput typreceive typsend typmodin "
     "typmodout typanalyze :regproc typalign typstorage :char typnotnull :bool typbasetype :oid "
     "typtypmod typndims :int4 typcollation :oid typdefaultbin :pg_node_tree typdefault :text "
     "typacl :aclitem[]",
     NULL},
    {"pg_index", 2610,
     "indexrelid indrelid :oid indnatts indnkeyatts :int2 indisunique indnullsnotdistinct "
     "indisprimary indisexclusion indimmediate indisclustered indisvalid indcheckxmin indisready "
     "indislive indisreplident :bool indkey :int2vector indcollation indclass :oidvector indoption "
     ":int2vector indexprs indpred :pg_node_tree",
     NULL},
    {"pg_constraint", 2606,
     "oid :oid conname :name connamespace :oid contype :char condeferrable condeferred "
     "convalidated :bool conrelid contypid conindid conparentid confrelid :oid confupdtype "
     "confdeltype confmatchtype :char conislocal :bool coninhcount :int4 connoinherit :bool conkey "
     "confkey :int2[] conpfeqop conppeqop conffeqop :oid[] confdelsetcols :int2[] conexclop :oid[] "
     "conbin :pg_node_tree",
     NULL},
    {"pg_database", 1262,
     "oid :oid datname :name datdba :oid encoding :int4 datlocprovider :char datistemplate "
     "datallowconn :bool datconnlimit :int4 datfrozenxid datminmxid :xid dattablespace :oid "
     "datcollate datctype daticulocale datcollversion :text datacl :aclitem[]",
     NULL},
    {"pg_tablespace", 1213,
     "oid :oid spcname :name spcowner :oid spcacl :aclitem[] spcoptions :text[]", NULL},
    {"pg_am", 2601, "oid :oid amname :name amhandler :regproc amtype :char", NULL},
    {"pg_collation", 3456,
     "oid :oid collname :name collnamespace collowner :oid collprovider :char collisdeterministic "
     ":bool collencoding :int4 collcollate collctype colliculocale collversion :text",
     NULL},
    {"pg_proc", 1255,
     "oid :oid proname :name pronamespace proowner prolang :oid procost prorows :float4 "
     "provariadic :oid prosupport :regproc prokind :char prosecdef proleakproof proisstrict "
     "proretset :bool provolatile proparallel :char pronargs pronargdefaults :int2 prorettype :oid "
     "proargtypes :oidvector proallargtypes :oid[] proargmodes :char[] proargnames :text[] "
     "proargdefaults :pg_node_tree protrftypes :oid[] prosrc probin :text prosqlbody :pg_node_tree "
     "proconfig :text[] proacl :aclitem[]",
     NULL},
    {"pg_aggregate", 2600,
     "aggfnoid :regproc aggkind :char aggnumdirectargs :int2 aggtransfn aggfinalfn aggcombinefn "
     "aggserialfn aggdeserialfn aggmtransfn aggminvtransfn aggmfinalfn :regproc aggfinalextra "
     "aggmfinalextra :bool aggfinalmodify aggmfinalmodify :char aggsortop aggtranstype :oid "
     "aggtransspace :int4 aggmtranstype :oid aggmtransspace :int4 agginitval aggminitval :text",
     NULL},
    {"pg_amop", 2602,
     "oid amopfamily amoplefttype amoprighttype :oid amopstrategy :int2 amoppurpose :char amopopr "
     "amopmethod amopsortfamily :oid",
     NULL},
    {"pg_amproc", 2603,
     "oid amprocfamily amproclefttype amprocrighttype :oid amprocnum :int2 amproc :regproc", NULL},
    {"pg_auth_members", 1261, "roleid member grantor :oid admin_option :bool", NULL},
    {"pg_cast", 2605, "oid castsource casttarget castfunc :oid castcontext castmethod :char", NULL},
    {"pg_conversion", 2607,
     "oid :oid conname :name connamespace conowner :oid conforencoding contoencoding :int4 conproc "
     ":regproc condefault :bool",
     NULL},
    {"pg_db_role_setting", 2964, "setdatabase setrole :oid setconfig :text[]", NULL},
    {"pg_default_acl", 826,
     "oid defaclrole defaclnamespace :oid defaclobjtype :char defaclacl :aclitem[]", NULL},
    {"pg_depend", 2608,
     "classid objid :oid objsubid :int4 refclassid refobjid :oid refobjsubid :int4 deptype :char",
     NULL},
    {"pg_description", 2609, "objoid classoid :oid objsubid :int4 description :text", NULL},
    {"pg_enum", 3501, "oid enumtypid :oid enumsortorder :float4 enumlabel :name", NULL},
    {"pg_event_trigger", 3466,
     "oid :oid evtname evtevent :name evtowner evtfoid :oid evtenabled :char evttags :text[]",
     NULL},
    {"pg_extension", 3079,
     "oid :oid extname :name extowner extnamespace :oid extrelocatable :bool extversion :text "
     "extconfig :oid[] extcondition :text[]",
     NULL},
    {"pg_foreign_data_wrapper", 2328,
     "oid :oid fdwname :name fdwowner fdwhandler fdwvalidator :oid fdwacl :aclitem[] fdwoptions "
     ":text[]",
     NULL},
    {"pg_foreign_server", 1417,
     "oid :oid srvname :name srvowner srvfdw :oid srvtype srvversion :text srvacl :aclitem[] "
     "srvoptions :text[]",
     NULL},
    {"pg_foreign_table", 3118, "ftrelid ftserver :oid ftoptions :text[]", NULL},
    {"pg_inherits", 2611, "inhrelid inhparent :oid inhseqno :int4 inhdetachpending :bool", NULL},
    {"pg_init_privs", 3394,
     "objoid classoid :oid objsubid :int4 privtype :char initprivs :aclitem[]", NULL},
    {"pg_language", 2612,
     "oid :oid lanname :name lanowner :oid lanispl lanpltrusted :bool lanplcallfoid laninline "
     "lanvalidator :oid lanacl :aclitem[]",
     NULL},
    {"pg_opclass", 2616,
     "oid opcmethod :oid opcname :name opcnamespace opcowner opcfamily opcintype :oid opcdefault "
     ":bool opckeytype :oid",
     NULL},
    {"pg_operator", 2617,
     "oid :oid oprname :name oprnamespace oprowner :oid oprkind :char oprcanmerge oprcanhash :bool "
     "oprleft oprright oprresult oprcom oprnegate :oid oprcode oprrest oprjoin :regproc",
     NULL},
    {"pg_opfamily", 2753, "oid opfmethod :oid opfname :name opfnamespace opfowner :oid", NULL},
    {"pg_partitioned_table", 3350,
     "partrelid :oid partstrat :char partnatts :int2 partdefid :oid partattrs :int2vector "
     "partclass partcollation :oidvector partexprs :pg_node_tree",
     NULL},
    {"pg_policy", 3256,
     "oid :oid polname :name polrelid :oid polcmd :char polpermissive :bool polroles :oid[] "
     "polqual polwithcheck :pg_node_tree",
     NULL},
    {"pg_publication", 6104,
     "oid :oid pubname :name pubowner :oid puballtables pubinsert pubupdate pubdelete pubtruncate "
     "pubviaroot :bool",
     NULL},
    {"pg_publication_namespace", 6237, "oid pnpubid pnnspid :oid", NULL},
    {"pg_publication_rel", 6106,
     "oid prpubid prrelid :oid prqual :pg_node_tree prattrs :int2vector", NULL},
    {"pg_range", 3541,
     "rngtypid rngsubtype rngmultitypid rngcollation rngsubopc :oid rngcanonical rngsubdiff "
     ":regproc",
     NULL},
    {"pg_rewrite", 2618,
     "oid :oid rulename :name ev_class :oid ev_type ev_enabled :char is_instead :bool ev_qual "
     "ev_action :pg_node_tree",
     NULL},
    {"pg_seclabel", 3596, "objoid classoid :oid objsubid :int4 provider label :text", NULL},
    {"pg_sequence", 2224,
     "seqrelid seqtypid :oid seqstart seqincrement seqmax seqmin seqcache :int8 seqcycle :bool",
     NULL},
    {"pg_shdepend", 1214,
     "dbid classid objid :oid objsubid :int4 refclassid refobjid :oid deptype :char", NULL},
    {"pg_shdescription", 2396, "objoid classoid :oid description :text", NULL},
    {"pg_statistic_ext", 3381,
     "oid stxrelid :oid stxname :name stxnamespace stxowner :oid stxstattarget :int4 stxkeys "
     ":int2vector stxkind :char[] stxexprs :pg_node_tree",
     NULL},
    {"pg_trigger", 2620,
     "oid tgrelid tgparentid :oid tgname :name tgfoid :oid tgtype :int2 tgenabled :char "
     "tgisinternal :bool tgconstrrelid tgconstrindid tgconstraint :oid tgdeferrable tginitdeferred "
     ":bool tgnargs :int2 tgattr :int2vector tgargs :bytea tgqual :pg_node_tree tgoldtable "
     "tgnewtable :name",
     NULL},
    {"pg_ts_config", 3602, "oid :oid cfgname :name cfgnamespace cfgowner cfgparser :oid", NULL},
    {"pg_ts_dict", 3600,
     "oid :oid dictname :name dictnamespace dictowner dicttemplate :oid dictinitoption :text",
     NULL},
    {"pg_ts_parser", 3601,
     "oid :oid prsname :name prsnamespace :oid prsstart prstoken prsend prsheadline prslextype "
     ":regproc",
     NULL},
    {"pg_ts_template", 3764,
     "oid :oid tmplname :name tmplnamespace :oid tmplinit tmpllexize :regproc", NULL},
    {"pg_matviews", 0,
     "schemaname matviewname matviewowner tablespace :name hasindexes ispopulated :bool definition "
     ":text",
     NULL},
    {"pg_sequences", 0,
     "schemaname sequencename sequenceowner :name data_type :regtype start_value min_value "
     "max_value increment_by :int8 cycle :bool cache_size last_value :int8",
     NULL},
    {"pg_policies", 0,
     "schemaname tablename policyname :name permissive :text roles :name[] cmd qual with_check "
     ":text",
     NULL},
    {"pg_rules", 0, "schemaname tablename rulename :name definition :text", NULL},
    {"pg_group", 0, "groname :name grosysid :oid grolist :oid[]", NULL},
    {"pg_user_mappings", 0,
     "umid srvid :oid srvname :name umuser :oid usename :name umoptions :text[]", NULL},
    {"pg_available_extensions", 0, "name :name default_version installed_version comment :text",
     NULL},
    {"pg_stat_user_tables", 0,
     "relid :oid schemaname relname :name seq_scan seq_tup_read idx_scan idx_tup_fetch n_tup_ins "
     "n_tup_upd n_tup_del n_tup_hot_upd n_live_tup n_dead_tup n_mod_since_analyze "
     "n_ins_since_vacuum :int8 last_vacuum last_autovacuum last_analyze last_autoanalyze "
     ":timestamptz vacuum_count autovacuum_count analyze_count autoanalyze_count :int8",
     USER_TABLES},
    {"pg_stat_all_tables", 0,
     "relid :oid schemaname relname :name seq_scan seq_tup_read idx_scan idx_tup_fetch n_tup_ins "
     "n_tup_upd n_tup_del n_tup_hot_upd n_live_tup n_dead_tup n_mod_since_analyze "
     "n_ins_since_vacuum :int8 last_vacuum last_autovacuum last_analyze last_autoanalyze "
     ":timestamptz vacuum_count autovacuum_count analyze_count autoanalyze_count :int8",
     ALL_TABLES},
    {"pg_statio_user_tables", 0,
     "relid :oid schemaname relname :name heap_blks_read heap_blks_hit idx_blks_read idx_blks_hit "
     "toast_blks_read toast_blks_hit tidx_blks_read tidx_blks_hit :int8",
     USER_TABLES},
    {"pg_stat_user_indexes", 0,
     "relid indexrelid :oid schemaname relname indexrelname :name idx_scan idx_tup_read "
     "idx_tup_fetch :int8",
     NULL},
    {"pg_stat_all_indexes", 0,
     "relid indexrelid :oid schemaname relname indexrelname :name idx_scan idx_tup_read "
     "idx_tup_fetch :int8",
     NULL},
    {"pg_roles", 0,
     "rolname :name rolsuper rolinherit rolcreaterole rolcreatedb rolcanlogin rolreplication :bool "
     "rolconnlimit :int4 rolpassword :text rolvaliduntil :timestamptz rolbypassrls :bool rolconfig "
     ":text[] oid :oid",
     "SELECT 10 AS oid, current_user AS rolname, false AS rolsuper, true AS rolinherit, false AS "
     "rolcreaterole, false AS rolcreatedb, true AS rolcanlogin, false AS rolreplication, -1 AS "
     "rolconnlimit, '********' AS rolpassword, false AS rolbypassrls"},
    {"pg_user", 0,
     "usename :name usesysid :oid usecreatedb usesuper userepl usebypassrls :bool passwd :text "
     "valuntil :timestamptz useconfig :text[]",
     "SELECT current_user AS usename, 10 AS usesysid, false AS usecreatedb, false AS usesuper, "
     "false AS userepl, false AS usebypassrls, '********' AS passwd"},
    {"pg_tables", 0,
     "schemaname tablename tableowner tablespace :name hasindexes hasrules hastriggers rowsecurity "
     ":bool",
     "SELECT nspname AS schemaname, relname AS tablename, current_user AS tableowner, relhasindex "
     "AS hasindexes, relhasrules AS hasrules, relhastriggers AS hastriggers, false AS rowsecurity "
     "FROM " TABLES_RELATIONS " WHERE relkind = 'r'"},
    {"pg_views", 0, "schemaname viewname viewowner :name definition :text",
     "SELECT nspname AS schemaname, relname AS viewname, current_user AS viewowner, "
     "pg_get_viewdef(c.oid) AS definition FROM " TABLES_RELATIONS " WHERE relkind = 'v'"},
    {"pg_indexes", 0, "schemaname tablename indexname tablespace :name indexdef :text",
     "SELECT nspname AS schemaname, c.relname AS tablename, i.relname AS indexname, "
     "pg_get_indexdef(i.oid) AS indexdef FROM " TABLES_RELATIONS
     " JOIN pg_index ON indrelid = c.oid JOIN pg_class i ON i.oid = indexrelid"},
    {"pg_settings", 0,
     "name setting unit category short_desc extra_desc context vartype source min_val max_val "
     ":text enumvals :text[] boot_val reset_val sourcefile :text sourceline :int4 pending_restart "
     ":bool",
     "SELECT name, current_setting(name) AS setting, 'default' AS source, false AS pending_restart "
     "FROM unnest(setting_names()) AS name"},
    {0},
};
