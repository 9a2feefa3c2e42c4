#include "sql/system/values/value.h"

#include <string.h>

Value value_integer(int64_t integer) {
    return (Value){.form = FORM_INTEGER, .integer = integer};
}

Value value_real(double real, int scale) {
    return (Value){.form = FORM_REAL, .scale = (uint8_t)scale, .real = real};
}

Value value_text(const char *text) {
    return text ? (Value){.form = FORM_TEXT, .count = (int)strlen(text), .text = text} : VALUE_NULL;
}

Value value_finish(Buf *text, Arena *arena) {
    return value_text(buf_finish(text, arena));
}

Value value_list(const Value *items, int count) {
    return (Value){.form = FORM_LIST, .lower = 1, .count = count, .items = items};
}

Value value_texts(Arena *arena, Vec texts) {
    Value *items = ARENA_ARRAY(arena, Value, texts.count);
    VEC_EACH (const char, text, texts)
        items[text_at] = value_text(text);
    return value_list(items, texts.count);
}

Value value_record(Arena *arena, Vec fields, const Value *items) {
    Record *record = ARENA_NEW(arena, Record);
    *record = (Record){fields, items};
    return (Value){.form = FORM_RECORD, .count = fields.count, .record = record};
}

static const Value *items_of(Value value) {
    return value.form == FORM_RECORD ? value.record->items : value.items;
}

int value_compare(Value a, Value b) {
    quota_spend(1);
    if (!a.form || !b.form)
        return !a.form - !b.form;
    if (a.form == FORM_INTEGER)
        return (a.integer > b.integer) - (a.integer < b.integer);
    if (a.form == FORM_REAL)
        return (a.real > b.real) - (a.real < b.real);
    int shared = a.count < b.count ? a.count : b.count, order = 0;
    if (a.form == FORM_TEXT) {
        quota_spend((size_t)shared / 64);
        order = memcmp(a.text, b.text, (size_t)shared);
    }
    for (int i = 0; a.form != FORM_TEXT && i < shared && !order; i++)
        order = value_compare(items_of(a)[i], items_of(b)[i]);
    return order ? order : a.count != b.count ? a.count - b.count : a.count ? a.lower - b.lower : 0;
}

void value_add_key(Buf *key, Value value) {
    buf_add_char(key, (char)value.form);
    if (value.form == FORM_REAL && value.real == 0)
        value.real = 0; // and not -0
    if (value.form == FORM_INTEGER || value.form == FORM_REAL)
        buf_add(key, &value.integer, sizeof value.integer);
    else if (value.form)
        buf_add(key, &value.count, sizeof value.count);
    if (value.form == FORM_TEXT)
        buf_add(key, value.text, (size_t)value.count);
    for (int i = 0; value.form >= FORM_LIST && i < value.count; i++)
        value_add_key(key, items_of(value)[i]);
}
