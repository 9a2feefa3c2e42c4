// A value of the catalog, or one that a statement computes from it. It knows only how it is stored.
// What it means is up to its type (types.h), which the planner works out.
#pragma once

#include "base/buf.h"
#include "base/vec.h"

#include <stdint.h>

typedef uint32_t TypeId; // the type's OID

typedef enum Form {
    FORM_NULL,
    FORM_INTEGER, // also a boolean or an OID
    FORM_REAL,    // a float, or a numeric of up to 15 digits
    FORM_TEXT,
    FORM_LIST, // an array of one dimension, or the results of a function that returns a set
    FORM_RECORD,
} Form;

// A column of a table or a result, or a field of a record.
typedef struct Attribute {
    const char *name;
    TypeId type;
    Vec fields; // of Attribute, if it is a record
} Attribute;

typedef struct Record {
    Vec fields; // of Attribute
    const struct Value *items;
} Record;

// Zeroed, it is NULL.
typedef struct Value {
    uint8_t form;
    int8_t lower;  // of a list: the subscript of its first item
    uint8_t scale; // of a numeric: its digits after the point
    int count;     // the bytes of a text, or the items of a list or record
    union {
        int64_t integer;
        double real;
        const char *text;
        const struct Value *items;
        const Record *record;
    };
} Value;

#define VALUE_NULL ((Value){0})

Value value_integer(int64_t integer);
Value value_real(double real, int scale);
// The text is not copied. NULL gives SQL's NULL.
Value value_text(const char *text);
// Moves the buffer's text to the arena.
Value value_finish(Buf *text, Arena *arena);
// A list whose subscripts start at 1. The items are not copied.
Value value_list(const Value *items, int count);
// A list of texts, from a Vec of them.
Value value_texts(Arena *arena, Vec texts);
Value value_record(Arena *arena, Vec fields, const Value *items);

static inline bool value_is_true(Value value) {
    return value.form && value.integer;
}

// Orders two values of one type. Texts sort by code point, and NULL comes last.
int value_compare(Value a, Value b);
// Appends bytes that are the same for two values of one type exactly if those are not distinct.
void value_add_key(Buf *key, Value value);
