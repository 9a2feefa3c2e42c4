// Checks the settings that a Bind names, for a statement such as SELECT set_config($1, $2, true).
// They pass under the same rules as constants do. See docs/security.md, "Settings".
#pragma once

#include "proxy/relay/client.h"

// Whether the command has a call of set_config that must be checked at each Bind.
bool bound_settings_apply(const Command *command);
// Whether the Bind may be sent. `reader` stands after its two names. If not, `failure` is a command
// that the caller releases, or stays NULL while the rest of the message is awaited.
bool bound_settings_allow(Client *client, const Command *command, const Frame *frame, Reader reader,
                          Command **failure);
