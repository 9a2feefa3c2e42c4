#include "proxy/relay/reuse_messages.h"

#include "proxy/relay/alias.h"
#include "proxy/relay/parameters.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    OID_INT8 = 20,
    OID_INT4 = 23,
    OID_NUMERIC = 1700,
};

// Whole messages, for the unnamed portal. An Execute goes on with its limit on rows.
#define DESCRIBE "D\0\0\0\6P\0"
#define EXECUTE "E\0\0\0\11\0"
#define SYNC "S\0\0\0\4"

#define READER_OF(bytes) ((Reader){bytes, &(bytes)[sizeof(bytes) - 1], false})

// Moves past `expected`, if the reader goes on with that.
static bool skip(Reader *reader, Reader expected) {
    size_t length = wire_left(&expected);
    if (wire_left(reader) < length || memcmp(reader->at, expected.at, length) != 0)
        return false;
    reader->at += length;
    return true;
}

// Takes the next message, if it is of this type.
static bool take(Reader *messages, char type, Reader *body) {
    Frame frame;
    if (wire_frame(messages->at, wire_left(messages), true, &frame) != FRAMING_WHOLE ||
        frame.type != type)
        return false;
    *body = wire_reader(&frame);
    messages->at += frame.size;
    return true;
}

static bool ends_batch(Reader rest) {
    (void)skip(&rest, READER_OF(DESCRIBE));
    return skip(&rest, READER_OF(EXECUTE)) && wire_get_bytes(&rest, sizeof(uint32_t)) &&
           skip(&rest, READER_OF(SYNC)) && !wire_left(&rest);
}

static bool read_batch(Reader messages, PointRun *run) {
    if (!take(&messages, 'P', &run->types) || !take(&messages, 'B', &run->bind) ||
        !skip(&run->types, READER_OF("\0")) || !skip(&run->bind, READER_OF("\0\0")))
        return false;
    run->rest = messages;
    (void)wire_get_text(&run->types);
    size_t declared = wire_get16(&run->types);
    return !run->types.failed && wire_left(&run->types) == declared * sizeof(uint32_t) &&
           ends_batch(messages);
}

static const Step *step_of(const PointRun *run) {
    return &run->command->plan->steps[0].step;
}

static int parameters_before_literals(const PointRun *run) {
    return step_of(run)->parameters + step_of(run)->supplied.count;
}

// Adds the value of a number or of a string in plain quotes. `texts` has room for it.
static bool add_value(PointRun *run, Buf *texts, const char *literal, size_t length) {
    if (run->value_count == REUSE_MOST_VALUES || *literal == 'E' ||
        texts->length + length + 1 >= texts->capacity)
        return false;
    char *value = texts->data + texts->length, *end = value;
    size_t quotes = *literal == '\'';
    for (size_t at = quotes; at < length - quotes; at += 1 + (literal[at] == '\''))
        *end++ = literal[at];
    *end++ = '\0';
    buf_resize(texts, (size_t)(end - texts->data));
    run->values[run->value_count++] = *literal == 'N' ? NULL : value;
    return true;
}

// A Query has its supplied values as literals.
static bool add_supplied(PointRun *run, Buf *texts) {
    const Filling *filling = run->command->filling;
    for (int i = 0; i < run->command->plan->value_count; i++) {
        const char *literal = filling ? filling->literals[i] : NULL;
        if (!literal || !add_value(run, texts, literal, strlen(literal)))
            return false;
    }
    return true;
}

// The client's literal that goes into the hole. NULL if that takes a comment or a supplied value.
static const SkeletonLiteral *literal_in(const PointRun *run, const Hole *hole) {
    const SkeletonLiteral *literal =
        hole->literal >= 0 ? &command_skeleton(run->command)->literals[hole->literal] : NULL;
    return literal && !skeleton_is_comment(literal) ? literal : NULL;
}

static bool add_literals(PointRun *run, Buf *texts) {
    const Command *command = run->command;
    const Plan *plan = command->plan;
    for (int i = 0; i < plan->hole_count; i++) {
        const SkeletonLiteral *literal = literal_in(run, &plan->holes[i]);
        if (literal &&
            !add_value(run, texts, command->body.data + literal->offset, literal->length))
            return false;
    }
    return true;
}

bool reuse_messages_read(const Buf *plain, const Command *command, PointRun *run) {
    Reader messages = {plain->data, plain->data + plain->length, false}, sql;
    Buf *texts = &command->pool->plain;
    buf_resize(texts, 0);
    (void)buf_reserve(texts, plain->length);
    run->command = command;
    run->value_count = 0;
    if (!take(&messages, 'Q', &sql))
        return read_batch(messages, run) && add_literals(run, texts) &&
               (!run->value_count ||
                parameters_check(run->bind, parameters_before_literals(run), "", &(Error){0}));
    run->types = READER_OF("");
    run->bind = READER_OF("\0\0\0\0\0\0"); // no formats, no parameters, and results as text
    run->rest = READER_OF(DESCRIBE EXECUTE "\0\0\0\0" SYNC);
    return !wire_left(&messages) && !step_of(run)->parameters && add_supplied(run, texts) &&
           add_literals(run, texts);
}

// The type that the backend gives the literal. A string has none.
static uint32_t type_of(const SkeletonLiteral *literal) {
    char class = literal->class;
    return class == 'i' ? OID_INT4 : class == 'l' ? OID_INT8 : class == 'n' ? OID_NUMERIC : 0;
}

// Adds the SQL and its NUL, and returns how many parameters that has. Comments are left out.
static int add_sql(Buf *body, const PointRun *run) {
    const Plan *plan = run->command->plan;
    int count = parameters_before_literals(run);
    size_t at = 0;
    for (int i = 0; i < plan->hole_count; i++) {
        const Hole *hole = &plan->holes[i];
        if (hole->literal < 0)
            continue;
        buf_add(body, plan->output + at, hole->offset - at);
        if (literal_in(run, hole))
            buf_printf(body, "$%d", ++count);
        at = hole->offset + hole->length;
    }
    wire_put_text(body, plan->output + at);
    return count;
}

void reuse_messages_add_parse(Buf *out, const PointRun *run, char *name) {
    const Plan *plan = run->command->plan;
    Buf *body = &run->command->pool->body;
    buf_resize(body, 0);
    wire_put16(body, (uint16_t)add_sql(body, run));
    Reader declared = run->types; // which gives 0 past its end
    for (int i = 0; i < parameters_before_literals(run); i++)
        wire_put32(body, wire_get32(&declared));
    for (int i = 0; i < plan->hole_count; i++)
        if (literal_in(run, &plan->holes[i]))
            wire_put32(body, type_of(literal_in(run, &plan->holes[i])));
    char own[COMMAND_NAME_SIZE];
    (void)snprintf(own, sizeof own, COMMAND_RESERVED_PREFIX "%" PRIu64, plan->point_id);
    alias_of_parse(name, own, body);
    wire_add_close(out, 'S', name);
    size_t begun = wire_begin(out, 'P');
    wire_put_text(out, name);
    buf_add(out, body->data, body->length);
    wire_end(out, begun);
}

void reuse_messages_add_run(Buf *out, const PointRun *run, const char *name) {
    size_t begun = wire_begin(out, 'B');
    wire_put_text(out, "");
    wire_put_text(out, name);
    if (run->value_count)
        parameters_add_with(out, run->bind,
                            (Vec){.items = (void **)run->values, .count = run->value_count});
    else
        buf_add(out, run->bind.at, wire_left(&run->bind));
    wire_end(out, begun);
    buf_add(out, run->rest.at, wire_left(&run->rest));
}
