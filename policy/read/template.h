// Fills a template's holes from each row of its INSTANCES clause or CSV file. A value becomes
// tokens that can only be a constant, a name or a comparison, so it never brings SQL of its own.
#pragma once

#include "policy/read/scan.h"
#include "policy/read/shape.h"

// Reads the clause at which the scanner stands, and adds each instance to `shapes`.
bool template_fill(Scanner *scanner, const Draft *draft, const Origin *origin, Shapes *shapes);
