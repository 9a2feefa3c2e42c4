// Makes the common uses of the time zone and of the text search configuration independent of the
// session, by writing out the value that a fresh session has. Drivers set the time zone on their
// own, so a constraint that read it would stop their statements. With Europe/Oslo as that value:
//
//     CURRENT_DATE                 becomes   timezone('Europe/Oslo', now())::date
//     sent >= '2024-01-01'         becomes   sent >= timezone('Europe/Oslo',
//     '2024-01-01'::timestamp) extract(hour FROM now())     becomes   extract(hour FROM
//     timezone('Europe/Oslo', now())) to_tsvector(body)            becomes
//     to_tsvector('pg_catalog.english'::regconfig, body)
#pragma once

#include "policy/session/dependence.h"
#include "sql/tree/tree.h"

// Changes one node, whose children have been done. Returns true if the node itself then reads
// nothing but what has been added to `found`.
bool pin_node(Analyser *analyser, Expr **place, Dependence *found);
