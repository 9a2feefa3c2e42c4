// The audit log: a line of JSON for each statement. A thread of its own writes it, so a slow or
// full disk stalls no client. Lines that cannot be written are counted, and the log says so.
#pragma once

#include "base/error.h"
#include "proxy/observe/metrics.h"

typedef struct AuditEvent {
    const char *user, *address, *database;
    const char *statement;
    size_t statement_length;
    const char *policies; // a JSON array
    Outcome outcome;
    const char *sqlstate, *stopped_by; // or NULL
    uint64_t snapshot;
} AuditEvent;

enum {
    AUDIT_OFF = -1 // in place of a descriptor, when there is no audit log
};

// Opens the file for appending. "-" is standard output, and NULL gives AUDIT_OFF.
bool audit_open(const char *path, int *fd, Error *error);
// Takes over `fd`, and writes all further lines to it.
void audit_switch(int fd);
// Writes the lines that are still waiting, and ends the audit thread.
void audit_stop(void);

bool audit_is_on(void);
void audit_write(const AuditEvent *event);
