// Makes one policy from each row of a template's INSTANCES clause or CSV file. See
// docs/policies.md, "Templates".
//
//     CONSTRAINT max(r.{c}) < {n} ... INSTANCES (c, n) VALUES (cost, 500), (tip, 50)
// becomes
//     CONSTRAINT max(r."cost") < 500 ...
//     CONSTRAINT max(r."tip") < 50 ...
//
// A value can only become a constant, a name or a comparison operator, so it never adds other SQL.
#pragma once

#include "policy/read/scan.h"
#include "policy/read/shape.h"

// Reads what follows the word INSTANCES, and adds each instance to `shapes`.
bool template_fill(Scanner *scanner, const Draft *draft, const Header *header, const Origin *origin,
                   Shapes *shapes);
