// Turns each kind of statement into calls to the engine, or into a change of the session.
#include "proxy/backend/emulator/execute.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/backend/emulator/catalog_query.h"
#include "proxy/backend/emulator/explain_query.h"
#include "proxy/backend/emulator/statements.h"
#include "proxy/backend/emulator/transaction.h"
#include "proxy/net/wire.h"
#include "sql/dialect/typing/literal.h"

#include <inttypes.h>
#include <string.h>

static const Dialect *dialect_of(const Emulation *session) {
    return dialect_get(session->link.engine->dialect);
}

static bool refuse(const Emulation *session, const char *what, Error *error) {
    return error_refuse(error, "Do without it.", "%s is not supported on %s", what,
                        dialect_of(session)->name);
}

static bool run(Emulation *session, const char *sql, Error *error) {
    portal_free_link(session);
    return link_run(&session->link, sql, error);
}

static void forget_schema(Emulation *session) {
    schema_release(session->own);
    session->own = NULL;
}

// ---- Transactions

static const char *variable(const Emulation *session, const char *name) {
    return variables_get(&session->variables, name, &(Error){0});
}

void execute_fail(Emulation *session) {
    if (session->block == BLOCK_NONE)
        transaction_end(session, false, NULL, &(Error){0});
    else
        session->block = BLOCK_FAILED;
}

bool execute_sync(Emulation *session, Error *error) {
    return session->block != BLOCK_NONE || transaction_end(session, true, NULL, error);
}

static void set_variable(Emulation *session, const char *name, const char *value, bool local,
                         bool forced, Error *error) {
    if (variables_set(&session->variables, name, value, forced, error) && !local)
        variables_set(&session->at_commit, name, value, forced, error);
}

static void set_modes(Emulation *session, const Utility *utility, bool local, Error *error) {
    const char *level =
        text_equal(utility->isolation, "read uncommitted") ? "read committed" : utility->isolation;
    DialectId id = dialect_of(session)->id;
    if ((id == DIALECT_DUCKDB && text_equal(level, "serializable")) ||
        (id == DIALECT_DATAFUSION && level && !text_starts_with(level, "read")))
        refuse(session, "this isolation level", error);
    else if (level && local && (session->engine_began || session->savepoints) &&
             !text_equal(level, variable(session, "transaction_isolation")))
        error_set(error, "25001",
                  "SET TRANSACTION ISOLATION LEVEL must be called before any query");
    else if (level)
        set_variable(session, "transaction_isolation", level, local, true, error);
    if (utility->read_only)
        set_variable(session, local ? "transaction_read_only" : "default_transaction_read_only",
                     utility->read_only, local, true, error);
}

// ---- Queries and writes

static bool is_on(const char *text) {
    bool value = false;
    return literal_bool(text, &value) && value;
}

typedef struct Translating {
    Portal *portal;
    const char *sql;
} Translating;

static void translate(void *data, Error *error) {
    Translating *translating = data;
    const Utility *utility = translating->portal->utility;
    Translation *t = &translating->portal->translation;
    t->error = error;
    translating->sql = utility->tables.count ? dialect_translate_tables(t, utility)
                                             : dialect_translate(t, utility->query);
}

// Translates the portal's statement and starts it in the engine. A write outside a transaction
// block gets an implicit transaction, which lasts to the end of its Query or to the next Sync.
static bool start(Emulation *session, Portal *portal, int64_t *count, Error *error) {
    const Utility *utility = portal->utility;
    if (utility->kind == UTILITY_EXPLAIN)
        return explain_query_run(session, portal, error);
    if (portal->on_catalog)
        return catalog_query_run(session, portal, error);
    bool writes = utility_writes(utility);
    bool has_rows = portal->returns_rows || portal->copy;
    if (writes && (is_on(variable(session, "transaction_read_only")) ||
                   is_on(variable(session, "default_transaction_read_only"))))
        return error_set(error, "25006", "cannot write in a read-only transaction");
    Translating translating = {portal, NULL};
    const char *sql =
        portal_step(session, portal, translate, &translating, error) ? translating.sql : NULL;
    if (!sql || !*sql)
        return sql != NULL;
    log_debug("to %s: %s", dialect_of(session)->name, sql);
    if (!transaction_enter(session, writes, error))
        return false;
    if (utility->tables.count) {
        session->has_own_tables = true;
        forget_schema(session);
    }
    if (!link_execute(&session->link, sql, has_rows ? NULL : count, error))
        return false;
    session->reading = has_rows ? portal : NULL;
    // A write is carried out whether or not its rows are fetched.
    if (writes)
        portal_free_link(session);
    *error = writes ? portal->held_error : *error;
    return !error_is_set(error);
}

static const char *query_tag(Portal *portal, int64_t count) {
    const Query *query = portal->utility->query;
    if (portal->utility->kind == UTILITY_EXPLAIN)
        return "EXPLAIN";
    const char *verb = query->kind == QUERY_INSERT   ? "INSERT 0"
                       : query->kind == QUERY_UPDATE ? "UPDATE"
                       : query->kind == QUERY_DELETE ? "DELETE"
                       : query->kind == QUERY_MERGE  ? "MERGE"
                                                     : "SELECT";
    return arena_printf(&portal->arena, "%s %" PRId64, verb, count);
}

// Runs a query or a write, and sends up to `limit` rows. Returns the command tag, or NULL if the
// portal is suspended at that limit.
static const char *run_query(Emulation *session, Portal *portal, bool first, int64_t limit,
                             Error *error) {
    int64_t count = 0;
    if (first && !start(session, portal, &count, error))
        return NULL;
    if (portal->returns_rows)
        count = portal_send_rows(session, portal, portal, limit, error);
    return portal->returns_rows && count == limit ? NULL : query_tag(portal, count);
}

// Runs COPY TO STDOUT, which sends all its rows at once. Returns the command tag.
static const char *run_copy(Emulation *session, Portal *portal, Error *error) {
    portal->copy =
        copy_out_new(&portal->arena, &portal->utility->copy, portal->translation.columns, error);
    if (!portal->copy)
        return NULL;
    portal->binary = portal->copy->binary;
    if (!start(session, portal, NULL, error))
        return NULL;
    copy_out_add_start(portal->copy, &session->out);
    int64_t count = portal_send_rows(session, portal, portal, INT64_MAX, error);
    if (!error_is_set(error))
        copy_out_add_end(portal->copy, &session->out);
    return arena_printf(&portal->arena, "COPY %" PRId64, count);
}

// Runs DECLARE CURSOR. The statement's own portal becomes the cursor, so what it needs from the
// message that it was parsed from is copied.
static void declare(Emulation *session, Portal *portal, Error *error) {
    Utility *utility = portal->utility;
    if (session->block == BLOCK_NONE) {
        error_set(error, "25P01", "DECLARE CURSOR can only be used in transaction blocks");
    } else if (portal_find(session, utility->name)) {
        error_set(error, "42P03", "cursor \"%s\" already exists", utility->name);
    } else {
        portal->name = arena_strdup(&portal->arena, utility->name);
        portal->returns_rows = true;
        portal->binary = NULL;
        utility->kind = UTILITY_NONE;
        start(session, portal, NULL, error);
        portal->translation.columns =
            portal_copy_columns(&portal->arena, portal->translation.columns);
    }
}

static const char *fetch(Emulation *session, Portal *portal, Error *error) {
    Portal *cursor = portal_find(session, portal->utility->name);
    int64_t count = 0;
    if (!cursor || !cursor->started ||
        cursor->translation.columns.count != portal->translation.columns.count)
        error_set(error, "34000", "cursor \"%s\" does not exist", portal->utility->name);
    else if (catalog_query_may_fetch(cursor, portal->binary, error))
        count = portal_send_rows(session, cursor, portal, portal->utility->count, error);
    return arena_printf(&portal->arena, "FETCH %" PRId64, count);
}

// ---- The session

static void show(Emulation *session, const char *name, Error *error) {
    const char *value = variables_get(&session->variables, name, error);
    if (!value)
        return;
    size_t begun = wire_begin(&session->out, 'D');
    wire_put16(&session->out, 1);
    wire_put32(&session->out, (uint32_t)strlen(value));
    buf_add_text(&session->out, value);
    wire_end(&session->out, begun);
}

static void set(Emulation *session, const Utility *utility, Error *error) {
    if (!utility->name) {
        session->variables = session->at_commit = session->at_start;
        return;
    }
    const char *value =
        utility->value ? utility->value : variables_get(&session->at_start, utility->name, error);
    if (value)
        set_variable(session, utility->name, value, utility->local, !utility->value, error);
}

static void discard(Emulation *session, Portal *portal, Error *error) {
    Vec relations = session->own ? catalog_relations(session->own->catalog) : (Vec){0};
    VEC_EACH (const Relation, relation, relations) {
        Translation t = schema_translation(session->own, &portal->arena, error);
        if (text_equal(relation->schema, "pg_temp") && !error_is_set(error))
            run(session,
                arena_printf(&portal->arena, "DROP TABLE %s",
                             dialect_table_name(&t, "pg_temp", relation->name)),
                error);
    }
    forget_schema(session);
    set(session, portal->utility, error);
    statements_drop(session, NULL);
    portal_drop(session, NULL, portal);
}

// Returns the command tag.
static const char *run_utility(Emulation *session, Portal *portal, Error *error) {
    const Utility *utility = portal->utility;
    bool commits =
        utility->kind == UTILITY_COMMIT && (session->block != BLOCK_FAILED || session->lost);
    switch (utility->kind) {
    case UTILITY_BEGIN:
        set_modes(session, utility, true, error);
        session->block = error_is_set(error) ? session->block : BLOCK_OPEN;
        return "BEGIN";
    case UTILITY_SET_TRANSACTION:
        set_modes(session, utility, utility->local, error);
        return "SET";
    case UTILITY_COMMIT:
    case UTILITY_ROLLBACK:
        transaction_end(session, commits, portal, error);
        return commits ? "COMMIT" : "ROLLBACK";
    case UTILITY_SAVEPOINT:
    case UTILITY_RELEASE:
    case UTILITY_ROLLBACK_TO:
        transaction_savepoint(session, portal, error);
        return utility->kind == UTILITY_SAVEPOINT ? "SAVEPOINT"
               : utility->kind == UTILITY_RELEASE ? "RELEASE"
                                                  : "ROLLBACK";
    case UTILITY_SET:
        set(session, utility, error);
        return utility->value ? "SET" : "RESET";
    case UTILITY_SHOW:
        show(session, utility->name, error);
        return "SHOW";
    case UTILITY_DEALLOCATE:
        statements_drop(session, utility->name);
        return utility->name ? "DEALLOCATE" : "DEALLOCATE ALL";
    case UTILITY_DISCARD:
        discard(session, portal, error);
        return "DISCARD ALL";
    case UTILITY_COPY_OUT:
        return run_copy(session, portal, error);
    case UTILITY_DECLARE:
        declare(session, portal, error);
        return "DECLARE CURSOR";
    case UTILITY_FETCH:
        return fetch(session, portal, error);
    case UTILITY_CLOSE:
        portal_drop(session, utility->name, portal);
        return utility->name ? "CLOSE CURSOR" : "CLOSE CURSOR ALL";
    default:
        start(session, portal, &(int64_t){0}, error);
        return utility->kind == UTILITY_DROP_TABLE ? "DROP TABLE" : "CREATE TABLE";
    }
}

bool execute_portal(Emulation *session, Portal *portal, int64_t limit, Error *error) {
    UtilityKind kind = portal->utility->kind;
    bool first = !portal->started, is_query = kind == UTILITY_NONE || kind == UTILITY_EXPLAIN;
    if (!emulation_may_run(session, portal->utility, error))
        return false;
    if (!first && (!is_query || !portal->returns_rows))
        return error_set(error, "55000", "portal \"%s\" cannot be run", portal->name);
    portal->started = true;
    const char *tag = is_query || kind == UTILITY_CREATE_TABLE_AS
                          ? run_query(session, portal, first, limit, error)
                          : run_utility(session, portal, error);
    if (error_is_set(error) && session->cancelled) {
        error_clear(error);
        error_set(error, "57014", "canceling statement due to user request");
    }
    if (error_is_set(error))
        return false;
    if (tag)
        wire_add(&session->out, 'C', tag, strlen(tag) + 1);
    else
        wire_add(&session->out, 's', "", 0);
    return true;
}
