// Reads the plain messages of a point query, and writes those for its kept statement. reuse.h says
// when. The statement has the client's parameters, then those for supplied values, and then one
// for each hole that takes a literal.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/command.h"

enum {
    REUSE_MOST_VALUES = 32
};

// It points into the plain messages, and into the scratch space of the command's pool.
typedef struct PointRun {
    const Command *command;
    Reader types; // the OIDs that the Parse declares
    Reader bind;  // the Bind, after its names
    Reader rest;  // the messages after the Bind
    // The parameters that the Bind lacks, as text or NULL.
    void *values[REUSE_MOST_VALUES];
    int value_count;
} PointRun;

// `plain` holds the messages that were written for `command`, whose plan has a `point_id`. Returns
// false unless they are one Query, or just parse and run the unnamed statement and end with a Sync.
bool reuse_messages_read(const Buf *plain, const Command *command, PointRun *run);
// Adds the Parse of the kept statement, and writes its alias to `name`.
void reuse_messages_add_parse(Buf *out, const PointRun *run, char *name);
// Adds the Bind, and all that follows it.
void reuse_messages_add_run(Buf *out, const PointRun *run, const char *name);
