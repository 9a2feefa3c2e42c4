// pgweir token: prints a token that is signed with token_secret_file, for trying things.
#pragma once

#include "proxy/cli/cli.h"

int token_command(const Arguments *arguments);
