#include "proxy/approval/view.h"

#include <jansson.h>
#include <string.h>
#include <time.h>

const char *view_time(Arena *arena, int64_t milliseconds) {
    char text[sizeof "2026-01-31T09:30:00Z"];
    struct tm parts;
    gmtime_r(&(time_t){milliseconds / 1000}, &parts);
    return strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", &parts) ? arena_strdup(arena, text)
                                                                     : "";
}

// The items of a JSON array: of text, or NULL.
static Vec read_list(Arena *arena, const char *json) {
    Vec texts = {0};
    json_t *list = json_loads(json, 0, NULL);
    for (size_t i = 0; i < json_array_size(list); i++)
        vec_push(arena, &texts, arena_strdup(arena, json_string_value(json_array_get(list, i))));
    json_decref(list);
    return texts;
}

const char *view_policy(Arena *arena, const Ticket *ticket) {
    Vec names = read_list(arena, ticket->policies);
    return names.count ? names.items[0] : "";
}

static const char *join(Arena *arena, Vec texts, int first) {
    Buf joined = {0};
    for (int i = first; i < texts.count; i++)
        buf_printf(&joined, "%s%s", i > first ? ", " : "", (const char *)texts.items[i]);
    return buf_finish(&joined, arena);
}

// In quotes, so that a text cannot pass for a null, and its ends can be seen.
static const char *quoted(Arena *arena, const char *value) {
    Buf text = {0};
    if (value)
        buf_add_quoted(&text, value, '\'');
    return value ? buf_finish(&text, arena) : "NULL";
}

static void add_field(Arena *arena, Vec *fields, ViewField field) {
    if (field.value[0])
        vec_push(arena, fields, arena_copy(arena, &field, sizeof field));
}

static void add_values(Arena *arena, Vec *fields, const Ticket *ticket) {
    Vec parameters = read_list(arena, ticket->parameters);
    VEC_EACH (const char, value, parameters)
        add_field(
            arena, fields,
            (ViewField){arena_printf(arena, "$%d", value_at + 1), quoted(arena, value), true});
    json_t *claims = json_loads(ticket->claims, 0, NULL), *value;
    const char *name;
    json_object_foreach(claims, name, value) {
        const char *text =
            arena_printf(arena, "%s = %s", name, quoted(arena, json_string_value(value)));
        add_field(arena, fields, (ViewField){"claim", text, false});
    }
    json_decref(claims);
}

Vec view_fields(Arena *arena, const Ticket *ticket) {
    const char *const lines[][2] = {
        {"database", ticket->task.database},
        {"login", ticket->task.login},
        {"task", ticket->task.name},
        {"policy", view_policy(arena, ticket)},
        {"description", ticket->description},
        {"also covers", join(arena, read_list(arena, ticket->policies), 1)},
        {"violating rows", arena_printf(arena, "%lld", (long long)ticket->row_count)},
        {"relations", join(arena, read_list(arena, ticket->relations), 0)},
        {"created", view_time(arena, ticket->created)},
        {"expires", view_time(arena, ticket->expires)},
        {"decided by", ticket->decided_by},
        {"reason", ticket->reason},
    };
    Vec fields = {0};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++)
        add_field(arena, &fields, (ViewField){lines[i][0], lines[i][1], false});
    add_field(arena, &fields, (ViewField){"statement", ticket->statement, true});
    add_values(arena, &fields, ticket);
    return fields;
}

const char *view_why_undecidable(Arena *arena, const char *id, const Ticket *ticket) {
    if (!ticket)
        return arena_printf(arena, "there is no ticket %.100s", id);
    if (ticket->status == TICKET_LAPSED)
        return arena_printf(arena, "ticket %s has lapsed", id);
    return arena_printf(arena, "ticket %s has already been %s by %s%s", id,
                        ticket->status == TICKET_DENIED ? "denied" : "approved", ticket->decided_by,
                        ticket->status == TICKET_USED ? ", and used" : "");
}

void view_add_member(Buf *out, const char *name, const char *text) {
    if (!text)
        return;
    buf_printf(out, ",\"%s\":", name);
    buf_add_json(out, text, strlen(text));
}

void view_add_summary(Buf *out, const Ticket *ticket) {
    Arena arena = {0};
    view_add_member(out, "database", ticket->task.database);
    view_add_member(out, "login", ticket->task.login);
    view_add_member(out, "task", ticket->task.name[0] ? ticket->task.name : NULL);
    view_add_member(out, "policy", view_policy(&arena, ticket));
    buf_printf(out, ",\"policies\":%s,\"rows\":%lld", ticket->policies,
               (long long)ticket->row_count);
    view_add_member(out, "created", view_time(&arena, ticket->created));
    view_add_member(out, "expires", view_time(&arena, ticket->expires));
    if (ticket->decided) {
        view_add_member(out, "decided", view_time(&arena, ticket->decided));
        view_add_member(out, "by", ticket->decided_by);
        view_add_member(out, "reason", ticket->reason[0] ? ticket->reason : NULL);
    }
    arena_free(&arena);
}

void view_add_json(Buf *out, const Ticket *ticket) {
    buf_printf(out, "{\"id\":\"%s\",\"status\":\"%s\"", ticket->id,
               tickets_status_name(ticket->status));
    view_add_summary(out, ticket);
    view_add_member(out, "description", ticket->description);
    view_add_member(out, "statement", ticket->statement);
    buf_printf(out, ",\"parameters\":%s,\"relations\":%s,\"claims\":%s}", ticket->parameters,
               ticket->relations, ticket->claims);
}
