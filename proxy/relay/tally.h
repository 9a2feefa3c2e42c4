// Counts what one client's audit lines say of rows, time and transactions, and writes the lines.
// Nothing is counted while there is no audit log.
//
// A portal that is fetched in parts is one statement. Its line is held back until its last part,
// the client's next statement or the end of the transaction. If it goes on after another statement,
// it gets a further line for the further rows.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/observe/audit.h"
#include "proxy/relay/pending.h"

// A zeroed Tally is that of a new client.
typedef struct Tally {
    uint64_t connection;   // its number; 0 until it has a line
    uint64_t transactions; // how many of those that have a line have ended
    bool transaction_has_line;
    uint64_t last_line;  // when the last line was made, by uv_hrtime()
    int64_t rows_passed; // DataRows since the last line, which the relay adds to
    Buf held;            // the line of a suspended portal
    Command *held_command;
    int64_t held_rows;
    uint64_t held_nanoseconds;
} Tally;

// Completes the event of `pending`'s current statement, and writes it. `ending` is the statement's
// CommandComplete or PortalSuspended, or NULL if it had neither.
void tally_statement(Tally *tally, const Pending *pending, const Frame *ending, AuditEvent *event);
// Call this at each ReadyForQuery outside a transaction, and when the connection ends.
void tally_end_transaction(Tally *tally);
