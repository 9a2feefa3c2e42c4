#include "proxy/relay/bound_settings.h"

#include "base/text.h"
#include "proxy/relay/planning.h"

#include <string.h>

enum {
    OID_TEXT = 25,
    OID_UNKNOWN = 705,
    OID_VARCHAR = 1043,
};

bool bound_settings_apply(const Command *command) {
    const PlanStep *step = command_step(command, 0);
    return step && step->step.change.bound_settings.count > 0;
}

// Whether the type that the Parse gave the parameter leaves its bytes as they are, in the text
// format and in the binary one.
static bool is_text(const Command *command, int number) {
    const char *body = command->body.data;
    Reader types = {body + command->length + 1, body + command->body.length, false};
    if (wire_get16(&types) < number)
        return true;
    wire_get_bytes(&types, (size_t)(number - 1) * sizeof(uint32_t));
    uint32_t oid = wire_get32(&types);
    return oid == 0 || oid == OID_TEXT || oid == OID_UNKNOWN || oid == OID_VARCHAR;
}

// Returns the text of each parameter. It is NULL unless the backend is sure to see the same text.
static Vec read_parameters(Arena *arena, const Command *command, Reader *reader) {
    Vec texts = {0};
    wire_get_bytes(reader, wire_get16(reader) * sizeof(uint16_t));
    for (int count = wire_get16(reader); texts.count < count && !reader->failed;) {
        uint32_t length = wire_get32(reader);
        const char *bytes = length == UINT32_MAX ? NULL : wire_get_bytes(reader, length);
        bool known = bytes && !reader->failed && is_text(command, texts.count + 1) &&
                     text_is_ascii(bytes, length) && !memchr(bytes, '\0', length);
        vec_push(arena, &texts, known ? arena_strndup(arena, bytes, length) : NULL);
    }
    return texts;
}

static const char *text_of(Vec texts, int number) {
    return number >= 1 && number <= texts.count ? texts.items[number - 1] : NULL;
}

static bool check_values(Client *client, const Command *command, Reader reader, Error *error) {
    Arena arena = {0};
    Snapshot *snapshot = database_snapshot(client->planner.database);
    Vec texts = read_parameters(&arena, command, &reader);
    unsigned effects = 0;
    VEC_EACH (const BoundSetting, bound, command_step(command, 0)->step.change.bound_settings) {
        const char *name = bound->name ? bound->name : text_of(texts, bound->name_parameter);
        const char *value =
            bound->value_parameter ? text_of(texts, bound->value_parameter) : bound->value;
        if (name && rewriter_check_setting(snapshot->rewriter, client->connection.user, name, value,
                                           &effects, error))
            rewriter_note_setting(client->connection.session, name, NULL);
        else if (!name)
            error_refuse(error, "Send the setting's name as ASCII, of type text or varchar.",
                         "parameter $%d does not name a setting", bound->name_parameter);
    }
    snapshot_release(snapshot);
    arena_free(&arena);
    if (error_is_set(error))
        return false;
    // The plan already counts on a new search path. A new encoding only restricts the session, so
    // it can be noted before the statement runs.
    if (effects & SESSION_LEAVES_UTF8) {
        session_sent(client->connection.session, &(SessionChange){.effects = SESSION_LEAVES_UTF8});
        client->connection.left_utf8 = true;
    }
    return true;
}

bool bound_settings_allow(Client *client, const Command *command, const Frame *frame, Reader reader,
                          Command **failure) {
    if (!bound_settings_apply(command))
        return true;
    Error error = {0};
    if (frame->size > client->planner.max_statement_bytes)
        error_refuse(&error, "Send shorter values, or write the settings' names as constants.",
                     "the parameters of set_config are longer than max_statement_bytes (%zu)",
                     client->planner.max_statement_bytes);
    else if (frame->size > WIRE_HEADER_SIZE + frame->body_size)
        client_set_wait(client, WAIT_INPUT);
    else if (check_values(client, command, reader, &error))
        return true;
    if (error_is_set(&error))
        *failure = planning_failure(client, command->body.data, &error);
    return false;
}
