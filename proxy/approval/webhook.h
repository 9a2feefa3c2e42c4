// Announces new tickets at `ticket_webhook`, each by one POST of JSON. A thread of its own sends
// them, so a slow receiver holds up nothing else. One that fails is logged and counted, and is not
// sent again. The JSON has no parameters, and its statement has no literals.
#pragma once

#include "proxy/state/tickets.h"

// Call this before any other thread starts. Without it, nothing is ever sent.
void webhook_enable(void);
// Any thread may call this. It does not wait.
void webhook_announce(const char *url, const Ticket *ticket);
// Gives what is still queued a moment, and ends the thread.
void webhook_stop(void);
