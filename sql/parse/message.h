// Reads the fields of any of libpg_query's messages by their descriptors. A walk that is built on
// this reaches every node, also those of a newer parser.
#pragma once

#include <protobuf-c/protobuf-c.h>
#include <stdbool.h>

typedef struct Messages {
    const ProtobufCMessage *const *items;
    size_t count;
} Messages;

// The messages in this field. There are none if it is absent, or holds something else.
Messages message_children(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field);
// Whether the field holds more than the zero, NULL or empty list with which the grammar starts it.
bool message_is_set(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field);
// The message that a Node holds, or NULL if it is empty. Any other message is returned as it is.
const ProtobufCMessage *message_unwrap(const ProtobufCMessage *message);
