// pgweir report: what an audit log says was stopped or refused, or would have been.
#pragma once

#include "proxy/cli/cli.h"

int report_command(const Arguments *arguments);
