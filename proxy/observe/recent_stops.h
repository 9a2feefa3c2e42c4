// The last statements that policies stopped in this process, for the approvers' page. Any thread
// may use it.
#pragma once

#include "base/vec.h"

#include <stdint.h>

typedef struct RecentStop {
    int64_t time; // in milliseconds since 1970
    const char *database, *login, *task, *policy, *statement;
} RecentStop;

// Until this is called, none is kept.
void recent_stops_enable(void);
bool recent_stops_is_on(void);
// Keeps a copy, with the present time, and the start of the statement's `length` bytes.
void recent_stops_add(const RecentStop *stop, size_t length);
// Of RecentStop: copies, newest first, in which no text is NULL.
Vec recent_stops_list(Arena *arena);
void recent_stops_free(void);
