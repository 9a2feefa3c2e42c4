// The parts of information_schema and pg_catalog with which agents and drivers look around. They
// are views over constants, so the engine's own catalog, with its statistics, stays out of reach.
#pragma once

#include "sql/catalog/catalog.h"

// Adds them, describing the relations that are there already.
void system_views_add(Arena *arena, Catalog *catalog);
