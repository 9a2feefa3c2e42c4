#include "sql/catalog/extension.h"

#include "base/text.h"

#define ALL NULL

// The first entry that fits counts. An extension whose functions are all immutable C functions, or
// SQL over those, needs none: bloom, btree_gin, btree_gist, cube, dict_int, dict_xsyn,
// earthdistance, fuzzystrmatch, hstore, intarray, lo, ltree, seg, postgis_sfcgal and
// vector. Nor does one that has only triggers or sampling methods.
static const struct Entry {
    const char *extension;
    ExtensionClass class;
    const char *names;
    const char *detail; // the setting that a function changes, or a view's private column
} ENTRIES[] = {
    {"citext", EXTENSION_PLAIN, "citextsend", NULL},
    {"intagg", EXTENSION_PLAIN, "int_agg_final_array int_agg_state", NULL},
    {"isn", EXTENSION_SETS, "isn_weak", "isn.weak"},
    {"pg_trgm", EXTENSION_SETS, "set_limit", "pg_trgm.similarity_threshold"},
    {"pg_trgm", EXTENSION_PLAIN,
     "show_limit similarity_op strict_word_similarity_commutator_op strict_word_similarity_op "
     "word_similarity_commutator_op word_similarity_op",
     NULL},
    {"pgcrypto", EXTENSION_PLAIN,
     "fips_mode gen_random_bytes gen_random_uuid gen_salt pgp_pub_encrypt pgp_pub_encrypt_bytea "
     "pgp_sym_encrypt pgp_sym_encrypt_bytea",
     NULL},
    {"sslinfo", EXTENSION_PLAIN,
     "ssl_cipher ssl_client_cert_present ssl_client_dn ssl_client_dn_field ssl_client_serial "
     "ssl_extension_info ssl_is_used ssl_issuer_dn ssl_issuer_field ssl_version",
     NULL},
    {"tablefunc", EXTENSION_PLAIN, "normal_rand", NULL},
    {"tablefunc", EXTENSION_READS, ALL, NULL},
    {"unaccent", EXTENSION_PLAIN, "unaccent", NULL},
    {"uuid-ossp", EXTENSION_PLAIN, "uuid_generate_v1 uuid_generate_v1mc uuid_generate_v4", NULL},
    // xslt_process forbids a stylesheet to use files or the network.
    {"xml2", EXTENSION_PLAIN, "xml_valid xslt_process", NULL},
    {"xml2", EXTENSION_READS, "xpath_table", NULL},

    // The text of a utility statement keeps its literals, and so may any other statement's.
    {"pg_stat_statements", EXTENSION_READS, "pg_stat_statements", "query"},
    {"pg_stat_statements", EXTENSION_PLAIN, "pg_stat_statements_info", NULL},
    {"pg_stat_statements", EXTENSION_ADMINISTERS, "pg_stat_statements_reset", NULL},

    // The administrator's tools
    {"adminpack", EXTENSION_ADMINISTERS, ALL, NULL},
    {"amcheck", EXTENSION_READS, ALL, NULL},
    {"dblink", EXTENSION_READS, ALL, NULL},
    {"file_fdw", EXTENSION_READS, ALL, NULL},
    {"old_snapshot", EXTENSION_READS, ALL, NULL},
    {"pageinspect", EXTENSION_READS, ALL, NULL},
    {"pg_buffercache", EXTENSION_ADMINISTERS,
     "pg_buffercache_evict pg_buffercache_evict_all pg_buffercache_evict_relation", NULL},
    {"pg_buffercache", EXTENSION_READS, ALL, NULL},
    {"pg_freespacemap", EXTENSION_READS, ALL, NULL},
    {"pg_logicalinspect", EXTENSION_READS, ALL, NULL},
    {"pg_prewarm", EXTENSION_ADMINISTERS, ALL, NULL},
    {"pg_surgery", EXTENSION_ADMINISTERS, ALL, NULL},
    {"pg_visibility", EXTENSION_ADMINISTERS, "pg_truncate_visibility_map", NULL},
    {"pg_visibility", EXTENSION_READS, ALL, NULL},
    {"pg_walinspect", EXTENSION_READS, ALL, NULL},
    {"pgrowlocks", EXTENSION_READS, ALL, NULL},
    {"pgstattuple", EXTENSION_READS, ALL, NULL},
    {"postgres_fdw", EXTENSION_ADMINISTERS, ALL, NULL},

    // PostGIS. Some plain functions look up spatial_ref_sys, which describes coordinate systems.
    {"address_standardizer", EXTENSION_READS, "standardize_address debug_standardize_address",
     NULL},
    {"postgis", EXTENSION_PLAIN,
     "_postgis_deprecate _st_concavehull find_srid get_proj4_from_srid gettransactionid "
     "postgis_full_version st_asgeojson st_bdmpolyfromtext st_bdpolyfromtext st_clusterkmeans "
     "st_concavehull st_generatepoints st_letters",
     NULL},
    // The steps of its aggregates
    {"postgis", EXTENSION_PLAIN,
     "pgis_geometry_accum_transfn pgis_geometry_clusterintersecting_finalfn "
     "pgis_geometry_clusterwithin_finalfn pgis_geometry_collect_finalfn "
     "pgis_geometry_coverageunion_finalfn pgis_geometry_makeline_finalfn "
     "pgis_geometry_polygonize_finalfn pgis_geometry_union_finalfn "
     "pgis_geometry_union_parallel_combinefn pgis_geometry_union_parallel_deserialfn "
     "pgis_geometry_union_parallel_finalfn pgis_geometry_union_parallel_serialfn "
     "pgis_geometry_union_parallel_transfn pgis_geometry_union_transfn",
     NULL},
    {"postgis", EXTENSION_READS,
     "_postgis_index_extent _postgis_join_selectivity _postgis_selectivity _postgis_stats addauth "
     "addgeometrycolumn checkauth disablelongtransactions dropgeometrycolumn dropgeometrytable "
     "enablelongtransactions lockrow longtransactionsenabled populate_geometry_columns "
     "st_estimatedextent st_findextent st_fromflatgeobuftotable unlockrows updategeometrysrid",
     NULL},
    {"postgis", EXTENSION_ADMINISTERS, "postgis_extensions_upgrade", NULL},
    {"postgis_raster", EXTENSION_PLAIN,
     "__st_countagg_transfn _st_aspect4ma _st_asrasteragg_finalfn _st_asrasteragg_transfn "
     "_st_convertarray4ma _st_count _st_countagg_finalfn _st_countagg_transfn _st_grayscale4ma "
     "_st_hillshade4ma _st_intersects _st_roughness4ma _st_samealignment_transfn _st_slope4ma "
     "_st_tpi4ma _st_tri4ma _raster_constraint_info_regular_blocking postgis_noop st_asjpeg "
     "st_aspect st_aspng st_asraster st_astiff st_clip st_colormap st_georeference st_grayscale "
     "st_hillshade st_intersection st_invdistweight4ma st_iscoveragetile st_makeemptycoverage "
     "st_makeemptyraster st_max4ma st_mean4ma st_min4ma st_mindist4ma st_neighborhood st_range4ma "
     "st_reclass st_resample st_resize st_roughness st_setgeoreference st_setvalues st_slope "
     "st_sum4ma st_summary st_tpi st_transform st_tri st_worldtorastercoord "
     "st_worldtorastercoordx st_worldtorastercoordy",
     NULL},
    // Map algebra runs the expression or the function that it is given.
    {"postgis_raster", EXTENSION_READS,
     "_st_mapalgebra _st_valuecount _updaterastersrid addoverviewconstraints addrasterconstraints "
     "dropoverviewconstraints droprasterconstraints st_bandfilesize st_bandfiletimestamp "
     "st_createoverview st_mapalgebra st_mapalgebraexpr st_mapalgebrafct st_mapalgebrafctngb "
     "st_retile st_setbandpath updaterastersrid",
     NULL},
    // A topology is a set of tables, which its functions find by name.
    {"postgis_topology", EXTENSION_PLAIN, "postgis_topology_scripts_installed", NULL},
    {"postgis_topology", EXTENSION_READS, ALL, NULL},
};

static const struct Entry *find_entry(const char *extension, const char *name) {
    for (size_t i = 0; extension && i < COUNT_OF(ENTRIES); i++)
        if (text_equal(extension, ENTRIES[i].extension) &&
            (ENTRIES[i].names == ALL || text_among(name, ENTRIES[i].names)))
            return &ENTRIES[i];
    return NULL;
}

ExtensionClass extension_class(const Routine *routine) {
    const struct Entry *entry = find_entry(routine->extension, routine->name);
    if (entry)
        return entry->class;
    return routine->extension && routine->volatility == 'i' &&
                   text_among(routine->language, "c internal")
               ? EXTENSION_PLAIN
               : EXTENSION_UNKNOWN;
}

const char *extension_setting(const Routine *routine) {
    return find_entry(routine->extension, routine->name)->detail;
}

const char *extension_private_column(const Relation *view) {
    const struct Entry *entry = find_entry(view->extension, view->name);
    return entry && entry->class == EXTENSION_READS ? entry->detail : NULL;
}
