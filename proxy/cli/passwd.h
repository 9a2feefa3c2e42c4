// `pgweir passwd`: reads a password, and prints a user's line for the auth file.
#pragma once

#include "proxy/cli/cli.h"

int passwd_command(const Arguments *arguments);
