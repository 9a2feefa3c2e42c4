#include "proxy/relay/token.h"

#include "base/quota.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/parameters.h"
#include "proxy/token/extract.h"
#include "sql/dialect/typing/literal.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

static const TokenChange *change_of(const Command *command, int index) {
    static const TokenChange none = {0};
    const PlanStep *step = command_step(command, index);
    return step ? &step->step.change.token : &none;
}

// ---- Taking tokens out

// The SQL of a Query or Parse, as far as it has arrived.
static Reader find_sql(const Frame *frame) {
    Reader sql = wire_reader(frame);
    if (frame->type == 'P')
        (void)wire_get_text(&sql);
    sql.end = sql.at + strnlen(sql.at, wire_left(&sql));
    return sql;
}

static void make_copy(HeadTokens *head, const Frame *frame, Reader sql) {
    Buf copy = {0};
    buf_add(&copy, frame->start, (size_t)(sql.at - frame->start));
    head->found =
        extract_tokens(&head->arena, arena_strndup(&head->arena, sql.at, wire_left(&sql)), &copy);
    buf_add(&copy, sql.end, (size_t)(frame->body + frame->body_size - sql.end));
    size_t missing = frame->size - WIRE_HEADER_SIZE - frame->body_size, size = copy.length;
    const char *start = buf_finish(&copy, &head->arena);
    head->frame = (Frame){frame->type, start, start + WIRE_HEADER_SIZE, size + missing,
                          size - WIRE_HEADER_SIZE};
}

Frame token_take_out(Client *client, const Frame *frame) {
    HeadTokens *head = &client->head.tokens;
    if (!head->searched && (frame->type == 'Q' || frame->type == 'P')) {
        Reader sql = find_sql(frame);
        if (extract_may_find(sql.at, wire_left(&sql)))
            make_copy(head, frame, sql);
        head->searched = true;
    }
    return head->found.count ? head->frame : *frame;
}

// ---- Verifying them

static bool verify(Client *client, const char *text, size_t length, Jwt **jwt, Error *error) {
    if (length == 0)
        return true;
    Snapshot *snapshot = database_snapshot(client->planner.database);
    *jwt = jwt_cache_verify(&client->group->tokens, snapshot->config->token_keys, text, length,
                            time(NULL), error);
    snapshot_release(snapshot);
    return *jwt != NULL;
}

bool token_claim(const Client *client, Jwt *token, const char *name, const char **value,
                 Error *error) {
    *value = NULL;
    if (!token)
        return true;
    Snapshot *snapshot = database_snapshot(client->planner.database);
    bool holds = jwt_check(token, snapshot->config->token_keys, time(NULL), error);
    snapshot_release(snapshot);
    if (holds)
        *value = jwt_claim(token, name);
    return holds;
}

// Makes room for what each step of the head message sets.
static TokenSetting *new_settings(Client *client, int count) {
    TokenSettings *settings = &client->head.tokens.settings;
    token_settings_free(settings);
    *settings = (TokenSettings){quota_alloc((size_t)count * sizeof *settings->items), count};
    return settings->items;
}

static bool refuse_form(Error *error) {
    return error_refuse(error, TOKEN_HINT,
                        "this statement holds a token, and does not just set it");
}

// A statement that lost something which was not simply its token is no longer what the client
// wrote.
static bool check_form(const Extracted *found, const TokenChange *change, Error *error) {
    return (found->token && change->effect == TOKEN_SET) || refuse_form(error);
}

int token_check_query(Client *client, const Command *command, Error *error) {
    const Plan *plan = command->plan;
    Vec all = client->head.tokens.found;
    TokenSetting *settings = all.count ? new_settings(client, plan->step_count) : NULL;
    VEC_EACH (const Extracted, found, all) {
        int step = found->statement;
        if (step >= plan->step_count || plan->steps[step].error)
            break;
        settings[step].local = change_of(command, step)->local;
        if (!check_form(found, change_of(command, step), error) ||
            !verify(client, found->token, strlen(found->token), &settings[step].jwt, error))
            return step;
    }
    return -1;
}

bool token_check_parse(Client *client, Command *command, Error *error) {
    VEC_EACH (const Extracted, found, client->head.tokens.found) {
        if (!check_form(found, change_of(command, 0), error))
            return false;
        buf_free(&command->token);
        buf_add_text(&command->token, found->token);
    }
    return true;
}

Command *token_for_bind(Command *command, Reader bind) {
    int number = change_of(command, 0)->name_parameter;
    if (!number || !parameter_is(parameters_get(bind, number), TOKEN_SETTING))
        return command;
    Command *own = command_replan(command, plan_setting_token(command->plan));
    memcpy(own->alias, command->alias, sizeof own->alias);
    command_release(command);
    return own;
}

// For any other login, the guard has had the names of settings checked: see bound_settings.h.
bool token_check_bind(const Client *client, const Command *command, Reader bind, Error *error) {
    return !client->planner.lets_pass || change_of(command, 0)->effect == TOKEN_SET ||
           !parameters_include(bind, TOKEN_SETTING) ||
           !strcasestr(command->body.data, "set_config") || refuse_form(error);
}

// The backend has accepted the value as a boolean. Where that is not plain, the token is local.
static bool is_local(Parameter local) {
    char text[sizeof "false"] = "";
    bool value = true;
    if (!local.bytes || (local.length == 1 && !local.bytes[0]))
        return false;
    if (local.length < sizeof text)
        memcpy(text, local.bytes, local.length);
    return !literal_bool(text, &value) || value;
}

bool token_check_execute(Client *client, const Command *command, Reader bind, Error *error) {
    const TokenChange *change = change_of(command, 0);
    if (change->effect != TOKEN_SET)
        return true;
    TokenSetting *setting = new_settings(client, 1);
    Parameter token = change->value_parameter
                          ? parameters_get(bind, change->value_parameter)
                          : (Parameter){command->token.data, command->token.length};
    setting->local = change->local_parameter
                         ? is_local(parameters_get(bind, change->local_parameter))
                         : change->local;
    return verify(client, token.bytes, token.length, &setting->jwt, error);
}

// Messages that are sent on an assumed lease may be taken back, but a token is discarded for good.
bool token_admits(Client *client, const Command *command) {
    return client->lease.state != LEASE_ASSUMED || !token_change_discards(change_of(command, 0)) ||
           client_await_replies(client);
}

// ---- What holds for a message

bool token_await(Client *client) {
    return !client->token.unsettled || client->token.batch == client->batch_number ||
           !client->pending.count || client_await_replies(client);
}

static void apply_step(TokenState *state, const Command *command, const TokenSettings *settings,
                       int step) {
    token_state_apply(state, change_of(command, step),
                      step < settings->count ? &settings->items[step] : NULL);
}

TokenCursor token_cursor(const Client *client, const Command *command) {
    TokenCursor cursor = {.client = client, .command = command};
    token_state_copy(&cursor.state, &client->token.sent);
    return cursor;
}

Jwt *token_in_force(TokenCursor *cursor, int step) {
    for (; cursor->step < step; cursor->step++)
        apply_step(&cursor->state, cursor->command, &cursor->client->head.tokens.settings,
                   cursor->step);
    return cursor->state.jwt;
}

void token_cursor_free(TokenCursor *cursor) {
    token_state_discard(&cursor->state);
}

// ---- What a message has done

static Pending *last_pending(const Client *client) {
    return client->pending.count ? pending_at(&client->pending, client->pending.count - 1) : NULL;
}

static void discard(Client *client) {
    token_state_discard(&client->token.sent);
    if (client->pending.count)
        last_pending(client)->discards_token = true;
    else
        token_state_discard(&client->token.confirmed);
}

// Takes in a request that was sent. A Parse or a Bind changes nothing, unless it fails.
static void note_sent(Client *client, Pending *pending, uint64_t batch) {
    SessionToken *token = &client->token;
    const Command *command = pending->command;
    bool runs = pending->type == 'Q' || pending->type == 'E';
    pending->tokens = client->head.tokens.settings;
    client->head.tokens.settings = (TokenSettings){0};
    for (int step = 0; command_step(command, step); step++) {
        if (runs)
            apply_step(&token->sent, command, &pending->tokens, step);
        if (!token_change_discards(change_of(command, step)))
            continue;
        if (runs || !token->unsettled)
            token->batch = batch;
        token->unsettled = true;
    }
}

// The command that a Bind or an Execute names, or NULL.
static const Command *named_by(const Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader);
    if (frame->type == 'B')
        return naming_known(client, wire_get_text(&reader));
    Command *command;
    const StatementEntry *entry = statement_table_find(&client->portals, portal);
    (void)statement_table_resolve(entry, client->batch_number, &command);
    return command && !entry->executed ? command : NULL;
}

// Whether the head message had a token for a statement that will not run.
static bool has_lost_token(const Client *client, const Frame *frame, const Command *sent) {
    const HeadTokens *head = &client->head.tokens;
    if (head->found.count) {
        const Extracted *last = head->found.items[head->found.count - 1];
        return change_of(sent, last->statement)->effect != TOKEN_SET;
    }
    if (sent || (frame->type != 'B' && frame->type != 'E'))
        return false;
    // The statement of a Bind may be unknown by now, and one of its parameters the setting's name.
    return token_change_discards(change_of(named_by(client, frame), 0)) ||
           extract_has_name(frame->body, frame->body_size);
}

// The name may be cut in two between the parts. Its first letter occurs in it only once.
void token_note_dropped(Client *client, const char *bytes, size_t length) {
    SessionToken *token = &client->token;
    if (!token->sent.jwt && !token->confirmed.jwt)
        return;
    for (size_t at = 0; at < length; at++) {
        int letter = tolower((unsigned char)bytes[at]);
        token->matched = letter == TOKEN_SETTING[token->matched] ? token->matched + 1
                                                                 : letter == TOKEN_SETTING[0];
        if (token->matched == strlen(TOKEN_SETTING)) {
            token->matched = 0;
            discard(client);
        }
    }
}

void token_note_handled(Client *client, const Frame *frame, uint64_t batch) {
    Pending *pending = client->head.tokens.sent ? last_pending(client) : NULL;
    const Command *sent = pending ? pending->command : NULL;
    if (sent && sent->plan->touches_token && !sent->by_sql)
        note_sent(client, pending, batch);
    if (has_lost_token(client, frame, sent))
        discard(client);
    client->token.matched = 0;
    if (frame->size > WIRE_HEADER_SIZE + frame->body_size && !client->rest.forwarded) {
        size_t last = strlen(TOKEN_SETTING) - 1; // in which the name may have begun
        last = last < frame->body_size ? last : frame->body_size;
        token_note_dropped(client, frame->body + frame->body_size - last, last);
    }
}

void token_note_done(Client *client, const Pending *pending) {
    if (pending->command && pending->command->plan->touches_token && !pending->resumes_portal)
        apply_step(&client->token.confirmed, pending->command, &pending->tokens, pending->step);
}
