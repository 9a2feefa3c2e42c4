// Gives the header of the parse tree the name that it has where libpg_query is installed.
#pragma once

#include <protobuf/pg_query.pb-c.h>
