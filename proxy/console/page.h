// The HTML of the approvers' page. It has no script. Every text that comes from elsewhere is
// escaped, and its unseen characters are shown by their numbers.
#pragma once

#include "proxy/console/access.h"
#include "proxy/state/tickets.h"

extern const char page_style[];

typedef struct Page {
    Arena *arena;
    const char *approver;
    const FormKey *key;
    Vec waiting;         // of Ticket: those that are shown
    int waiting_count;   // of all
    Vec decided;         // of Ticket, without their statements
    Vec stops;           // of RecentStop
    const char *problem; // why the tickets cannot be read, or NULL
} Page;

void page_add_overview(Buf *out, const Page *page);
// A page that says only this, with a link back.
void page_add_message(Buf *out, const char *message);
