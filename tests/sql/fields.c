// Sets each field of each of libpg_query's nodes in turn, to show that one which nobody has
// classified is refused. Run with --verbose to list those.
#include "sql/parse/fields.h"

#include "base/arena.h"

#include <criterion/criterion.h>
#include <criterion/logging.h>
#include <pg_query/pg_query.pb-c.h>
#include <string.h>

static ProtobufCMessage *new_message(Arena *arena, const ProtobufCMessageDescriptor *kind) {
    ProtobufCMessage *message = arena_alloc(arena, kind->sizeof_message);
    protobuf_c_message_init(kind, message);
    return message;
}

static ProtobufCMessage *with_field(Arena *arena, const ProtobufCMessageDescriptor *kind,
                                    const ProtobufCFieldDescriptor *field) {
    char *message = (char *)new_message(arena, kind);
    void *value = message + field->offset, *quantifier = message + field->quantifier_offset;
    if (field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)
        *(uint32_t *)quantifier = field->id;
    if (field->label == PROTOBUF_C_LABEL_REPEATED) {
        *(size_t *)quantifier = 1;
        *(void **)value = arena_alloc(arena, sizeof(void *));
    } else if (field->type == PROTOBUF_C_TYPE_MESSAGE) {
        *(void **)value = new_message(arena, field->descriptor);
    } else if (field->type == PROTOBUF_C_TYPE_STRING) {
        *(const char **)value = "x";
    } else {
        *(uint32_t *)value = 2;
    }
    return (ProtobufCMessage *)message;
}

// Returns how many of the kind's fields are not classified.
static int check_kind(const ProtobufCMessageDescriptor *kind, FieldsReader reader) {
    Arena arena = {0};
    int unclassified = 0;
    bool known = fields_are_understood(kind->short_name, NULL, reader);
    cr_expect_eq(fields_check(new_message(&arena, kind), reader, &(Error){0}), known);
    if (!known)
        cr_log_info("not classified: %s", kind->short_name);
    for (unsigned i = 0; known && i < kind->n_fields; i++) {
        const char *name = kind->fields[i].name;
        if (fields_are_understood(kind->short_name, name, reader))
            continue;
        cr_log_info("not classified: %s.%s", kind->short_name, name);
        Error error = {0};
        cr_expect_not(fields_check(with_field(&arena, kind, &kind->fields[i]), reader, &error));
        cr_expect(strstr(error.message, name), "%s.%s: %s", kind->short_name, name, error.message);
        unclassified++;
    }
    arena_free(&arena);
    return unclassified;
}

Test(fields, what_nobody_has_classified_is_refused) {
    for (FieldsReader reader = FIELDS_FOR_TREE; reader <= FIELDS_FOR_GUARD; reader++) {
        int unclassified = 0;
        for (unsigned i = 0; i < pg_query__node__descriptor.n_fields; i++)
            unclassified += check_kind(pg_query__node__descriptor.fields[i].descriptor, reader);
        cr_assert_gt(unclassified, 20);
    }
}

Test(fields, a_newer_parser_s_are_not_understood) {
    cr_assert(fields_are_understood("SelectStmt", "where_clause", FIELDS_FOR_TREE));
    cr_assert_not(fields_are_understood("SelectStmt", "qualify_clause", FIELDS_FOR_GUARD));
    cr_assert_not(fields_are_understood("GraphTable", NULL, FIELDS_FOR_GUARD));
}
