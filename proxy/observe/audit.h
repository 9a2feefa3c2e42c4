// The audit log: a line of JSON for each statement. A thread of its own writes it, so a slow or
// full disk stalls no client. Lines that cannot be written are counted, and the log says so.
#pragma once

#include "base/error.h"
#include "proxy/observe/metrics.h"

typedef struct AuditEvent {
    const char *user, *address, *database;
    const char *sub, *task; // the token's claims, or NULL
    const char *statement;
    size_t statement_length;
    const char *policies; // a JSON array
    const char *observed; // a JSON object, or NULL
    Outcome outcome;
    const char *sqlstate, *stopped_by, *ticket, *reason; // or NULL
    int64_t rows;
    uint64_t nanoseconds, connection, transaction, snapshot;
} AuditEvent;

enum {
    AUDIT_OFF = -1,     // in place of a descriptor, when there is no audit log
    AUDIT_NO_ROWS = -1, // for a statement that neither returns nor writes rows
};

// Opens the file for appending. "-" is standard output, and NULL gives AUDIT_OFF.
bool audit_open(const char *path, int *fd, Error *error);
// Takes over `fd`, and writes all further lines to it.
void audit_switch(int fd);
// Writes the lines that are still waiting, and ends the audit thread.
void audit_stop(void);

// Gives each line to this function, on the thread that made it, in place of a file. Call it before
// any other thread starts.
void audit_divert(void (*take)(const Buf *line, void *data), void *data);

bool audit_is_on(void);
void audit_write(const AuditEvent *event);
// The same in two steps, for a line that is held back.
void audit_format(const AuditEvent *event, Buf *line);
void audit_write_line(const Buf *line);
