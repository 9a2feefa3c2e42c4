// `pgweir check`: tests the settings and the policies against each backend, without serving.
#pragma once

#include "proxy/cli/cli.h"

int check_command(const Arguments *arguments);
