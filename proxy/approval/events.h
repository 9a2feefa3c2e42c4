// Tells the operator what becomes of tickets, in the log, the audit log and the metrics. The
// functions that take a StoreCall block, and return false if the state failed.
#pragma once

#include "policy/collapse/library.h"
#include "proxy/state/tickets.h"

// A new ticket also goes to `webhook`, unless that is NULL.
void events_note_created(const Ticket *ticket, const char *webhook);
void events_note_used(const Ticket *ticket);
// Reports the approvals and denials that no instance has reported. A command has no audit log of
// its own, so its decisions get there this way too.
bool events_collect_decisions(StoreCall *call, const char *database);
// Lapses the tickets whose policies are not in `library` as they were.
bool events_lapse_outdated(StoreCall *call, const char *database, const Library *library);
