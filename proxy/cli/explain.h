// `pgweir explain`: shows which policies apply to a statement, and the SQL that would be sent.
#pragma once

#include "proxy/cli/cli.h"

int explain_command(const Arguments *arguments);
