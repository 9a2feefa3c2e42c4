// pgweir test: runs files of statements under the policies, and compares what comes back with what
// the files expect.
#pragma once

#include "proxy/cli/cli.h"

int test_command(const Arguments *arguments);
