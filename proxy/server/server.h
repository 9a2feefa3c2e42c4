// `pgweir serve`. The main loop accepts connections for the workers, and answers signals: SIGHUP
// reloads, SIGTERM and SIGINT drain.
#pragma once

#include "conf/settings.h"

// Returns the process's exit status.
int server_run(const SettingsSource *source);
