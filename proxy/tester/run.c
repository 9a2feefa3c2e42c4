#include "proxy/tester/run.h"

#include "base/text.h"

#include <stdio.h>
#include <string.h>

#define STATEMENT_SAVEPOINT "SAVEPOINT pgweir_statement"
#define BLOCK_SAVEPOINT "SAVEPOINT pgweir_block"

typedef struct Run {
    Arena *arena;
    Embedded *embedded;
    PGconn *connection;
    Error *error;
    bool has_savepoints;       // that outlast an error, which only PostgreSQL's are known to do
    bool in_block;             // between the file's own BEGIN and its end
    int results_at_begin;      // how many there were then
    const char *login, *token; // in force; the token may be NULL
} Run;

static bool send_own(const Run *run, const char *sql) {
    Answer answer = answer_fetch(run->arena, run->connection, sql);
    return !answer.failure || error_set(run->error, answer.sqlstate, "%s", answer.message);
}

static const char *with_quoted(const Run *run, const char *start, const char *text, char quote) {
    Buf sql = {0};
    buf_add_text(&sql, start);
    buf_add_quoted(&sql, text, quote);
    return buf_finish(&sql, run->arena);
}

// Gives the session the grants that the login would have.
static void take_role(const Run *run) {
    if (!embedded_logins_are_roles(run->embedded) || !send_own(run, STATEMENT_SAVEPOINT))
        return;
    Answer answer =
        answer_fetch(run->arena, run->connection, with_quoted(run, "SET ROLE ", run->login, '"'));
    if (answer.failure && send_own(run, "ROLLBACK TO " STATEMENT_SAVEPOINT "; RESET ROLE"))
        (void)fprintf(stderr, "warning: %s runs with the grants of the URL's user: %s\n",
                      run->login, answer.message);
}

static bool set_token(const Run *run) {
    return send_own(run, run->token ? with_quoted(run, "SET pgweir.token = ", run->token, '\'')
                                    : "RESET pgweir.token");
}

static bool set_sender(Run *run, const char *login, const char *claims) {
    Buf token = {0};
    if (claims && *claims && !embedded_sign(run->embedded, claims, &token, run->error))
        return false;
    if (login) {
        embedded_set_login(run->embedded, run->login = login);
        take_role(run);
    }
    if (!claims && !(login && run->token))
        return !error_is_set(run->error);
    run->token = token.length ? buf_finish(&token, run->arena) : NULL;
    return set_token(run);
}

// An engine without savepoints starts again, and repeats the statements that worked. They must
// not meet their own history, nor add to it again.
static bool repeat(Run *run, Vec results) {
    Run last = *run;
    if (!send_own(run, "ROLLBACK") ||
        !embedded_set_history_aside(run->embedded, true, run->error) || !send_own(run, "BEGIN"))
        return false;
    VEC_EACH (const Result, result, results) {
        if (result->undone || result->example->control || result->answer.failure)
            continue;
        embedded_set_login(run->embedded, result->login);
        run->token = result->token;
        if (!set_token(run) || !send_own(run, result->example->sql))
            return false;
    }
    embedded_set_login(run->embedded, last.login);
    run->token = last.token;
    return embedded_set_history_aside(run->embedded, false, run->error) && set_token(run);
}

static bool undo_block(Run *run, Vec results) {
    for (int i = run->results_at_begin; i < results.count; i++)
        ((Result *)results.items[i])->undone = true;
    if (!run->has_savepoints)
        return repeat(run, results);
    // That also undoes a change of role or token, which the file's comments made and not its SQL.
    if (!send_own(run, "ROLLBACK TO " BLOCK_SAVEPOINT))
        return false;
    take_role(run);
    return !run->token || set_token(run);
}

static Answer run_control(Run *run, Control control, Vec results) {
    bool aborted = PQtransactionStatus(run->connection) == PQTRANS_INERROR;
    bool undoes = control == CONTROL_ROLLBACK || aborted;
    if (control == CONTROL_BEGIN && !run->in_block) {
        run->results_at_begin = results.count;
        (void)(run->has_savepoints && send_own(run, BLOCK_SAVEPOINT));
    } else if (control != CONTROL_BEGIN && run->in_block && undoes) {
        undo_block(run, results);
    }
    run->in_block = control == CONTROL_BEGIN;
    return (Answer){.tag = run->in_block ? "BEGIN" : undoes ? "ROLLBACK" : "COMMIT"};
}

static void run_statement(Run *run, Result *result, Vec results) {
    if (run->has_savepoints && !run->in_block && !send_own(run, STATEMENT_SAVEPOINT))
        return;
    result->answer = answer_fetch(run->arena, run->connection, result->example->sql);
    result->audit_line = embedded_last_line(run->arena, run->embedded);
    if (PQstatus(run->connection) != CONNECTION_OK)
        error_set(run->error, "08006", "the connection ended: %s", result->answer.message ?: "");
    else if (result->answer.failure && !run->in_block)
        (void)(run->has_savepoints ? send_own(run, "ROLLBACK TO " STATEMENT_SAVEPOINT)
                                   : repeat(run, results));
}

static bool run_example(Run *run, const Example *example, Vec *results) {
    Result *result = ARENA_NEW(run->arena, Result);
    if (!set_sender(run, example->login, example->claims))
        return false;
    *result =
        (Result){.example = example, .audit_line = "", .login = run->login, .token = run->token};
    if (example->control)
        result->answer = run_control(run, example->control, *results);
    else
        run_statement(run, result, *results);
    if (error_is_set(run->error))
        return false;
    result->matches = answer_matches(run->arena, &result->answer, example);
    vec_push(run->arena, results, result);
    return true;
}

static void ignore_notice(void *data, const char *message) {
    (void)data;
    (void)message;
}

static bool begin(Run *run, const char *login) {
    PQsetNoticeProcessor(run->connection, ignore_notice, NULL);
    embedded_set_login(run->embedded, login);
    if (!send_own(run, "BEGIN"))
        return false;
    run->has_savepoints = !embedded_served(run->embedded)->backend->portable;
    return set_sender(run, login, NULL);
}

bool run_script(Arena *arena, Embedded *embedded, const Script *script, const char *login,
                Vec *results, Error *error) {
    Run run = {arena, embedded, embedded_connect(embedded, error), .error = error};
    const Example *first = script->examples.items[0];
    if (run.connection && begin(&run, first->login ?: login)) {
        VEC_EACH (Example, example, script->examples)
            if (!run_example(&run, example, results)) {
                error_prefix(error, "%s:%d: ", script->path, example->line);
                break;
            }
        send_own(&run, "ROLLBACK");
    }
    PQfinish(run.connection);
    return !error_is_set(error);
}
