// pgweir forget LOGIN [TASK]: clears what a login, or one of its tasks, has read and written.
#pragma once

#include "proxy/cli/cli.h"

int forget_command(const Arguments *arguments);
