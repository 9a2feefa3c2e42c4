// Classifies the tables and views of pg_catalog and information_schema, as PostgreSQL 15 to 18 have
// them. One that is in no list is refused. To allow one that holds no value of any table's rows,
// add its name to system_relations.c.
#pragma once

#include "sql/catalog/catalog.h"

typedef enum SystemRelationClass {
    SYSTEM_RELATION_UNKNOWN,
    SYSTEM_RELATION_READABLE,      // it describes the schema, the server or its sessions
    SYSTEM_RELATION_VALUES,        // it holds values that come from tables' rows
    SYSTEM_RELATION_LARGE_OBJECTS, // it holds values that tables' rows point at
} SystemRelationClass;

// Whether the relation is part of the catalog. So is one that an extension or the administrator has
// put in the catalog's schemas.
bool system_relations_include(const Relation *relation);
SystemRelationClass system_relations_class(const Relation *relation);
