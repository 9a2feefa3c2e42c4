// pgweir tickets, approve and deny. They need only the state, and no running proxy.
#pragma once

#include "proxy/cli/cli.h"

int tickets_command(const Arguments *arguments);
int tickets_approve_command(const Arguments *arguments);
int tickets_deny_command(const Arguments *arguments);
