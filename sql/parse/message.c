#include "sql/parse/message.h"

#include <pg_query/pg_query.pb-c.h>

static const void *at(const ProtobufCMessage *message, unsigned offset) {
    return (const char *)message + offset;
}

// Of the fields that share a union, only the chosen one may be read.
static bool is_present(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field) {
    return !(field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF) ||
           *(const uint32_t *)at(message, field->quantifier_offset) == field->id;
}

Messages message_children(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field) {
    if (field->type != PROTOBUF_C_TYPE_MESSAGE || !message_is_set(message, field))
        return (Messages){0};
    const void *value = at(message, field->offset);
    if (field->label != PROTOBUF_C_LABEL_REPEATED)
        return (Messages){value, 1};
    return (Messages){*(const ProtobufCMessage *const *const *)value,
                      *(const size_t *)at(message, field->quantifier_offset)};
}

bool message_is_set(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field) {
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        return *(const size_t *)at(message, field->quantifier_offset) > 0;
    if (!is_present(message, field))
        return false;
    const void *value = at(message, field->offset);
    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        return *(const ProtobufCMessage *const *)value != NULL;
    case PROTOBUF_C_TYPE_STRING:
        return *(const char *const *)value && **(const char *const *)value;
    case PROTOBUF_C_TYPE_ENUM: // libpg_query numbers PostgreSQL's values from 1
        return *(const int *)value > 1;
    case PROTOBUF_C_TYPE_BOOL:
    case PROTOBUF_C_TYPE_INT32:
    case PROTOBUF_C_TYPE_UINT32:
        return *(const uint32_t *)value != 0;
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_UINT64:
        return *(const uint64_t *)value != 0;
    default:
        return true;
    }
}

const ProtobufCMessage *message_unwrap(const ProtobufCMessage *message) {
    if (!message || message->descriptor != &pg_query__node__descriptor)
        return message;
    // Every member of a Node's union points to a message, so any of them will do.
    const PgQuery__Node *node = (const PgQuery__Node *)message;
    return node->node_case ? (const ProtobufCMessage *)node->alias : NULL;
}
