// Starts and ends the engine's transaction, and keeps the stack of savepoints.
#include "proxy/backend/emulator/transaction.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/emulator/portal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_SAVEPOINTS = 10000
};

// The engine knows a savepoint only by its number. The client's name may be too long for it, or
// differ from another only in case, and SQL Server has no RELEASE to uncover an older one.
struct Savepoint {
    Savepoint *outer;
    int depth;
    uint64_t number;
    uint64_t writes; // how many statements had written by then
    bool in_engine;  // the engine has it too
    bool at_start;   // a new transaction would be in the same state
    Variables variables, at_commit;
    char name[];
};

static const Dialect *dialect_of(const Emulation *session) {
    return dialect_get(session->link.engine->dialect);
}

static bool run(Emulation *session, const char *sql, Error *error) {
    portal_free_link(session);
    return link_run(&session->link, sql, error);
}

static void forget_schema(Emulation *session) {
    schema_release(session->own);
    session->own = NULL;
}

static const char *isolation(const Emulation *session) {
    return variables_get(&session->variables, "transaction_isolation", &(Error){0});
}

// Whether the transaction has nothing to lose: no write, and no snapshot that must last.
static bool is_at_start(const Emulation *session) {
    return !session->engine_began ||
           (!session->writes && text_equal(isolation(session), "read committed"));
}

static bool lose(Emulation *session, const char *why, Error *error) {
    session->lost = true;
    error_set(error, "40000", "the whole transaction is rolled back, because %s %s",
              dialect_of(session)->name, why);
    return error_hint(error, "Send ROLLBACK, and run the transaction again.");
}

// ---- The engine's transaction

// Only SQL Server is told the isolation level: a DuckDB transaction always reads one snapshot.
// PostgreSQL's REPEATABLE READ is SQL Server's SNAPSHOT. The level of that name allows phantoms.
static bool begin_engine(Emulation *session, Error *error) {
    const Engine *engine = session->link.engine;
    const char *level = isolation(session);
    char sql[128];
    if (engine->dialect == DIALECT_SQLSERVER) {
        session->level_set |= !text_equal(level, "read committed");
        (void)snprintf(sql, sizeof sql, "SET TRANSACTION ISOLATION LEVEL %s; %s",
                       text_equal(level, "repeatable read") ? "SNAPSHOT" : level, engine->begin);
    }
    session->engine_began =
        run(session, engine->dialect == DIALECT_SQLSERVER ? sql : engine->begin, error);
    session->link.in_doubt = false;
    return session->engine_began;
}

static void roll_back_engine(Emulation *session) {
    if (session->engine_began) {
        run(session, session->link.engine->rollback, &(Error){0});
        forget_schema(session);
    }
    session->engine_began = false;
    session->writes = 0;
}

// Whether the engine has rolled its transaction back unasked. The error that made it do so may not
// have reached the client, if it lay in rows that were never fetched.
static bool engine_gave_up(Emulation *session) {
    portal_free_link(session);
    return session->engine_began && !link_kept_transaction(&session->link);
}

// Fails if the transaction's work is gone. If it had none, the next statement starts another.
static bool check_kept(Emulation *session, Error *error) {
    if (!engine_gave_up(session))
        return true;
    bool harmless = is_at_start(session);
    roll_back_engine(session);
    return harmless || lose(session, "ended it after an error", error);
}

bool transaction_enter(Emulation *session, bool writes, Error *error) {
    if (!check_kept(session, error))
        return false;
    bool needed = session->link.engine->begin && (writes || session->block != BLOCK_NONE);
    if (needed && !session->engine_began && !begin_engine(session, error))
        return false;
    session->writes += writes;
    return true;
}

// ---- Savepoints

static void drop_savepoints_after(Emulation *session, const Savepoint *kept) {
    while (session->savepoints != kept) {
        Savepoint *dropped = session->savepoints;
        session->savepoints = dropped->outer;
        free(dropped);
    }
}

static bool run_on(Emulation *session, const char *verb, const Savepoint *point, Error *error) {
    char sql[64];
    (void)snprintf(sql, sizeof sql, "%s TRANSACTION \"pgweir_%llu\"", verb,
                   (unsigned long long)point->number);
    return run(session, sql, error);
}

static bool save(Emulation *session, const char *name, Error *error) {
    Savepoint *outer = session->savepoints;
    if (outer && outer->depth == MAX_SAVEPOINTS)
        return error_set(error, "54000", "a transaction can hold at most %d savepoints",
                         MAX_SAVEPOINTS);
    if (!check_kept(session, error))
        return false;
    Savepoint point = {
        .outer = outer,
        .depth = outer ? outer->depth + 1 : 1,
        .number = ++session->last_savepoint,
        .writes = session->writes,
        .at_start = is_at_start(session),
        .variables = session->variables,
        .at_commit = session->at_commit,
    };
    point.in_engine = !point.at_start && dialect_can(dialect_of(session), ABILITY_SAVEPOINTS);
    if (point.in_engine && !run_on(session, "SAVE", &point, error))
        return false;
    session->savepoints = memory_alloc(sizeof point + strlen(name) + 1);
    *session->savepoints = point;
    memcpy(session->savepoints->name, name, strlen(name) + 1);
    return true;
}

// Brings the engine back to a savepoint. SQL Server forgets one that it has rolled back to, so that
// is set again.
static bool undo(Emulation *session, const Savepoint *point, Error *error) {
    if (point->at_start) {
        roll_back_engine(session);
        session->lost = false;
        return true;
    }
    bool gone = session->lost || engine_gave_up(session);
    if (!gone && !point->in_engine && point->writes == session->writes)
        return true;
    forget_schema(session);
    if (!gone && point->in_engine && run_on(session, "ROLLBACK", point, &(Error){0}) &&
        run_on(session, "SAVE", point, &(Error){0})) {
        session->writes = point->writes;
        return true;
    }
    roll_back_engine(session);
    return lose(session, point->in_engine ? "ended it after an error" : "has no savepoints", error);
}

bool transaction_savepoint(Emulation *session, const Portal *portal, Error *error) {
    const Utility *utility = portal->utility;
    if (session->block == BLOCK_NONE)
        return error_set(error, "25P01", "savepoints can only be used in transaction blocks");
    if (utility->kind == UTILITY_SAVEPOINT)
        return save(session, utility->name, error);
    Savepoint *point = session->savepoints;
    while (point && !text_equal(point->name, utility->name))
        point = point->outer;
    if (!point)
        return error_set(error, "3B001", "savepoint \"%s\" does not exist", utility->name);
    drop_savepoints_after(session, utility->kind == UTILITY_RELEASE ? point->outer : point);
    if (utility->kind == UTILITY_RELEASE)
        return true;
    portal_drop_since(session, point->number, portal);
    if (!undo(session, point, error))
        return false;
    session->variables = point->variables;
    session->at_commit = point->at_commit;
    session->block = BLOCK_OPEN;
    return true;
}

// ---- The end

static bool commit_engine(Emulation *session, Error *error) {
    if (session->lost)
        return error_set(error, "40000", "nothing is committed: the transaction was rolled back");
    return check_kept(session, error) && (!session->engine_began || run(session, "COMMIT", error));
}

bool transaction_end(Emulation *session, bool commit, const Portal *spared, Error *error) {
    portal_drop(session, NULL, spared);
    bool ok = !commit || commit_engine(session, error);
    commit &= ok;
    if (!commit)
        roll_back_engine(session);
    // SQL Server keeps an isolation level for the statements after the transaction.
    if (session->level_set)
        session->level_set =
            !run(session, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED", &(Error){0});
    drop_savepoints_after(session, NULL);
    session->engine_began = session->lost = false;
    session->writes = 0;
    session->block = BLOCK_NONE;
    session->variables = commit ? session->at_commit : session->at_rollback;
    session->at_commit = session->at_rollback = session->variables;
    return ok;
}
