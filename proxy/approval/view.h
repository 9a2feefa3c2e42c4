// What people and their programs are shown of a ticket. None of it holds the digest of its rows.
#pragma once

#include "base/buf.h"
#include "proxy/state/tickets.h"

// One line of a ticket, for a person. The value is as it was written, so it must still be escaped.
typedef struct ViewField {
    const char *label, *value;
    bool is_code; // a client wrote it, and it may have several lines
} ViewField;

// Of ViewField: all that is needed to decide.
Vec view_fields(Arena *arena, const Ticket *ticket);
// The name of the policy that stopped the statement.
const char *view_policy(Arena *arena, const Ticket *ticket);
// As in "2026-01-31T09:30:00Z".
const char *view_time(Arena *arena, int64_t milliseconds);
// Says why the ticket `id` could not be decided. `ticket` is NULL if there is none.
const char *view_why_undecidable(Arena *arena, const char *id, const Ticket *ticket);

// Adds `,"name":"text"` to a JSON object, unless the text is NULL.
void view_add_member(Buf *out, const char *name, const char *text);
// Adds the members that hold nothing of the statement, each after a comma.
void view_add_summary(Buf *out, const Ticket *ticket);
// Adds the whole ticket as a JSON object.
void view_add_json(Buf *out, const Ticket *ticket);
