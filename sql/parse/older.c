#include "sql/parse/older.h"

#include "base/text.h"
#include "sql/parse/message.h"

#include <string.h>
#include <strings.h>

// The words that became keywords after PostgreSQL 15 and cannot be used as every kind of name.
static const struct {
    const char *word;
    int since;
} KEYWORDS[] = {
    {"json_array", 160000},     {"json_arrayagg", 160000}, {"json_object", 160000},
    {"json_objectagg", 160000}, {"system_user", 160000},   {"json", 170000},
    {"json_exists", 170000},    {"json_query", 170000},    {"json_scalar", 170000},
    {"json_serialize", 170000}, {"json_table", 170000},    {"json_value", 170000},
    {"merge_action", 170000},
};

enum {
    JSON_KEYWORD_SINCE = 160000, // IS JSON and FORMAT JSON, though json is still a name elsewhere
    PARSER_VERSION = 170000,
};

// From these two offsets on, the texts agree.
typedef struct Piece {
    int respelled, original;
} Piece;

bool older_lacks_keyword(int version, const char *word, size_t length) {
    for (size_t i = 0; i < COUNT_OF(KEYWORDS); i++)
        if (strlen(KEYWORDS[i].word) == length && strncasecmp(word, KEYWORDS[i].word, length) == 0)
            return version < KEYWORDS[i].since;
    return false;
}

bool older_may_differ(int version, const char *sql) {
    return version < PARSER_VERSION && (strcasestr(sql, "json") || strcasestr(sql, "system_user") ||
                                        strcasestr(sql, "merge_action") || strstr(sql, "\\v"));
}

static void copy_up_to(Respelling *respelling, int offset) {
    buf_add(&respelling->out, respelling->sql + respelling->done,
            (size_t)(offset - respelling->done));
    respelling->done = offset;
}

static void begin_piece(Respelling *respelling) {
    Piece piece = {(int)respelling->out.length, respelling->done};
    vec_push(respelling->arena, &respelling->pieces,
             arena_copy(respelling->arena, &piece, sizeof piece));
}

// The spaces keep the quotes apart from those of a neighbour, and from a U& before them.
static void quote_word(Respelling *respelling, int start, int length) {
    copy_up_to(respelling, start);
    buf_add_char(&respelling->out, ' ');
    begin_piece(respelling);
    buf_add_char(&respelling->out, '"');
    for (int i = start; i < start + length; i++) {
        char c = respelling->sql[i];
        buf_add_char(&respelling->out, (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c));
    }
    buf_add_text(&respelling->out, "\" ");
    respelling->done = start + length;
    begin_piece(respelling);
}

static void drop_vertical_tabs(Respelling *respelling, int start, int length) {
    const char *sql = respelling->sql;
    for (int i = start; i + 1 < start + length; i += 1 + (sql[i] == '\\')) {
        if (sql[i] != '\\' || sql[i + 1] != 'v')
            continue;
        copy_up_to(respelling, i);
        respelling->done++;
        begin_piece(respelling);
    }
}

static bool is_word(const char *token, int length, const char *word) {
    return strlen(word) == (size_t)length && strncasecmp(token, word, (size_t)length) == 0;
}

// Whether this is the word of PostgreSQL 16's IS [NOT] JSON or FORMAT JSON.
static bool is_json_clause(const Respelling *respelling, const char *token, int length) {
    return respelling->version >= JSON_KEYWORD_SINCE && respelling->before_json &&
           is_word(token, length, "json");
}

void older_add_token(Respelling *respelling, int start, int length) {
    const char *token = respelling->sql + start;
    if ((token[0] == 'e' || token[0] == 'E') && token[1] == '\'')
        drop_vertical_tabs(respelling, start, length);
    else if (older_lacks_keyword(respelling->version, token, (size_t)length) &&
             !is_json_clause(respelling, token, length))
        quote_word(respelling, start, length);
    respelling->before_json = is_word(token, length, "is") || is_word(token, length, "format") ||
                              (respelling->before_json && is_word(token, length, "not"));
}

Older older_finish(Respelling *respelling) {
    buf_add_text(&respelling->out, respelling->sql + respelling->done);
    return (Older){buf_finish(&respelling->out, respelling->arena), respelling->pieces};
}

int older_offset(const Older *older, int offset) {
    int low = 0, high = older->pieces.count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (((const Piece *)older->pieces.items[middle])->respelled <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    const Piece *piece = low ? older->pieces.items[low - 1] : &(Piece){0};
    return piece->original + offset - piece->respelled;
}

void older_move_locations(const Older *older, const ProtobufCMessage *message) {
    message = older->pieces.count ? message_unwrap(message) : NULL;
    for (unsigned i = 0; message && i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        if (field->type == PROTOBUF_C_TYPE_INT32 && strstr(field->name, "location")) {
            int32_t *location = (int32_t *)((char *)message + field->offset);
            *location = older_offset(older, *location);
        }
        Messages children = message_children(message, field);
        for (size_t j = 0; j < children.count; j++)
            older_move_locations(older, children.items[j]);
    }
}
