// The one table of the nodes and fields of libpg_query's tree that pgweir understands. A statement
// with any other is refused, so that new syntax of a newer parser is never dropped or overlooked.
#pragma once

#include "base/error.h"

#include <protobuf-c/protobuf-c.h>

// Who reads the tree. The guard understands all that the conversion does, and more.
typedef enum FieldsReader {
    FIELDS_FOR_TREE,  // sql/parse/, which converts a query to our own tree
    FIELDS_FOR_GUARD, // the guard, which lets the client's own text pass
} FieldsReader;

// Whether the reader understands this field of this kind of message. If `field` is NULL, whether it
// knows the kind at all.
bool fields_are_understood(const char *kind, const char *field, FieldsReader reader);
// Refuses a tree that has a node, or a field that is set, which the reader does not understand.
bool fields_check(const ProtobufCMessage *message, FieldsReader reader, Error *error);
