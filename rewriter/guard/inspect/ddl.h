// The rules for statements that change the schema. They record which relations and types are
// created, altered or dropped, and follow/ then decides whether a policy depends on those. See
// docs/refusals.md, "Changes to the schema".
#pragma once

#include "rewriter/guard/inspect/inspector.h"

Rule ddl_create_table, ddl_create_table_as, ddl_create_view, ddl_create_index, ddl_create_sequence,
    ddl_create_schema, ddl_create_extension, ddl_create_statistics, ddl_create_composite,
    ddl_create_enum, ddl_create_domain, ddl_alter_table, ddl_alter_sequence, ddl_alter_enum,
    ddl_alter_domain, ddl_rename, ddl_set_schema, ddl_drop, ddl_truncate, ddl_comment, ddl_refresh,
    ddl_reindex, ddl_cluster;
