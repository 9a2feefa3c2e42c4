#include "sql/system/functions/cast.h"

#include "base/text.h"
#include "sql/dialect/typing/literal.h"
#include "sql/system/functions/names.h"

#include <errno.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    EXACT_DIGITS = 15,      // a double keeps any decimal of so many
    MOST_JSON_BYTES = 4096, // for a text that is cast to JSON, whose parser no quota can stop
};

#define SPACES " \t\n\r"

Value cast_integer(Context *context, int64_t integer, TypeId type) {
    bool fits = type == TYPE_INT2 ? integer == (int16_t)integer
                : type == TYPE_INT4
                    ? integer == (int32_t)integer
                    : type == TYPE_INT8 || (integer >= INT32_MIN && integer <= UINT32_MAX);
    if (!fits)
        return FUNCTIONS_FAIL(context, "22003", "%s out of range", types_row(type)->sql_name);
    return value_integer(types_rank(type) ? integer : (uint32_t)integer);
}

Value cast_real(Context *context, double real, int scale, TypeId type) {
    real = type == TYPE_FLOAT4 ? (float)real : real;
    if (!isfinite(real))
        return FUNCTIONS_FAIL(context, "22003", "value out of range: overflow");
    if (type != TYPE_NUMERIC)
        return value_real(real, 0);
    if (scale > EXACT_DIGITS || fabs(real) >= pow(10, EXACT_DIGITS - scale))
        return functions_refuse(context, "a numeric of over %d digits", EXACT_DIGITS);
    // The product is first cut to the digits that are exact, so that 1.005 rounds up.
    double scaled = strtod(arena_printf(context->arena, "%.15g", real * pow(10, scale)), NULL);
    return value_real(round(scaled) / pow(10, scale) + 0.0, scale);
}

// ---- To text

static const char *float_output(Arena *arena, double real, bool single) {
    for (int digits = single ? 6 : EXACT_DIGITS;; digits++) {
        const char *text = arena_printf(arena, "%.*g", digits, real);
        if (single ? strtof(text, NULL) == (float)real : strtod(text, NULL) == real)
            return text;
    }
}

static const char *list_output(Context *context, Value list, TypeId type) {
    bool vector = types_is_vector(type);
    Buf out = {0};
    if (!vector && list.count && list.lower != 1)
        buf_printf(&out, "[%d:%d]=", list.lower, list.lower + list.count - 1);
    buf_add_text(&out, vector ? "" : "{");
    for (int i = 0; i < list.count; i++) {
        Value item = list.items[i];
        buf_add_text(&out, !i ? "" : vector ? " " : ",");
        literal_add_element(&out,
                            item.form ? cast_output(context, item, types_element(type)) : NULL);
    }
    buf_add_text(&out, vector ? "" : "}");
    return buf_finish(&out, context->arena);
}

static const char *record_output(Context *context, const Record *record) {
    Buf out = {0};
    buf_add_char(&out, '(');
    VEC_EACH (const Attribute, field, record->fields) {
        Value item = record->items[field_at];
        const char *text = item.form ? cast_output(context, item, field->type) : "";
        const char *quote = item.form && (!*text || strpbrk(text, "\"\\()," SPACES)) ? "\"" : "";
        buf_printf(&out, "%s%s", field_at ? "," : "", quote);
        for (; *text; text++)
            buf_add(&out, (char[]){*text, *text}, *text == '"' || *text == '\\' ? 2 : 1);
        buf_add_text(&out, quote);
    }
    buf_add_char(&out, ')');
    return buf_finish(&out, context->arena);
}

const char *cast_output(Context *context, Value value, TypeId type) {
    switch (value.form) {
    case FORM_INTEGER:
        if (type == TYPE_BOOL)
            return value.integer ? "t" : "f";
        return names_show(context, types_is_oid(type) ? type : TYPE_OID, value.integer);
    case FORM_REAL:
        return type == TYPE_NUMERIC ? arena_printf(context->arena, "%.*f", value.scale, value.real)
                                    : float_output(context->arena, value.real, type == TYPE_FLOAT4);
    case FORM_LIST:
        return list_output(context, value, type);
    case FORM_RECORD:
        return record_output(context, value.record);
    default:
        return value.text;
    }
}

// ---- From text

static Value invalid(Context *context, const char *text, TypeId type) {
    return FUNCTIONS_FAIL(context, "22P02", "invalid input syntax for type %s: \"%s\"",
                          types_format(context->arena, type, -1), text);
}

static Value integer_input(Context *context, const char *text, TypeId type) {
    char *end = NULL;
    bool truth = false;
    if (type == TYPE_BOOL)
        return literal_bool(text, &truth) ? value_integer(truth) : invalid(context, text, type);
    errno = 0;
    long long integer = strtoll(text, &end, 10);
    if (errno == ERANGE)
        return FUNCTIONS_FAIL(context, "22003", "value \"%s\" is out of range", text);
    if (end > text && !end[strspn(end, SPACES)])
        return cast_integer(context, integer, type);
    if (!types_is_oid(type) || type == TYPE_OID)
        return invalid(context, text, type);
    return text_equal(text, "-") ? value_integer(0) : names_find(context, type, text, true);
}

static Value real_input(Context *context, const char *text, TypeId type) {
    Decimal decimal;
    if (literal_decimal(context->arena, text, &decimal))
        return cast_real(context, strtod(text, NULL), (int)strlen(decimal.fraction), type);
    if (!isfinite(strtod(text, NULL)))
        return functions_refuse(context, "a number that is not finite");
    return invalid(context, text, type);
}

static Value list_input(Context *context, const char *text, TypeId type) {
    Vec items = {0};
    bool vector = types_is_vector(type);
    for (const char *at = text; vector && *(at += strspn(at, " ")); at += strcspn(at, " "))
        vec_push(context->arena, &items, arena_strndup(context->arena, at, strcspn(at, " ")));
    if (!vector && !literal_array(context->arena, text, &items))
        return *text == '[' || text_starts_with(text, "{{")
                   ? functions_refuse(context, "an array with bounds or several dimensions")
                   : FUNCTIONS_FAIL(context, "22P02", "malformed array literal: \"%s\"", text);
    Value list = value_texts(context->arena, items);
    list.lower = (int8_t)!vector;
    return cast_value(context, list, types_array(TYPE_TEXT), type);
}

static Value json_input(Context *context, Value value) {
    json_t *parsed = json_loads(value.text, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL);
    bool valid = parsed != NULL;
    json_decref(parsed);
    return valid ? value : invalid(context, value.text, TYPE_JSON);
}

static Value from_text(Context *context, Value value, TypeId type) {
    if (type == TYPE_CHAR) // it is one byte, which must not be a part of a character
        return value_text(arena_strndup(context->arena, value.text, text_is_ascii(value.text, 1)));
    if (type == TYPE_BPCHAR && value.count && value.text[value.count - 1] == ' ')
        return functions_refuse(context, "a character(n) that ends in a space");
    if (types_is_string(type))
        return value;
    if (type == TYPE_JSON && value.count <= MOST_JSON_BYTES)
        return json_input(context, value);
    switch (types_form(type)) {
    case FORM_INTEGER:
        return integer_input(context, value.text, type);
    case FORM_REAL:
        return real_input(context, value.text, type);
    case FORM_LIST:
        return list_input(context, value.text, type);
    default:
        return functions_refuse(context, "a value of type %s", types_row(type)->sql_name);
    }
}

// ---- Between types

bool cast_exists(TypeId from, TypeId to) {
    if (types_is_implicit(from, to) || types_is_string(from) || types_is_string(to))
        return true;
    if (types_element(from) && types_element(to))
        return cast_exists(types_element(from), types_element(to));
    if (from == TYPE_BOOL || to == TYPE_BOOL)
        return from == TYPE_INT4 || to == TYPE_INT4;
    return types_is_oid(from) ? to == TYPE_INT4 || to == TYPE_INT8
                              : types_rank(from) && types_rank(to);
}

bool cast_is_free(TypeId from, TypeId to) {
    if (from == to || (types_is_oid(from) && types_is_oid(to)))
        return true;
    if (types_form(from) == FORM_TEXT)
        return types_is_string(to) && to != TYPE_CHAR && to != TYPE_BPCHAR;
    return types_rank(from) && types_rank(from) < types_rank(to) && types_form(to) == FORM_INTEGER;
}

static Value from_real(Context *context, Value value, TypeId from, TypeId to) {
    if (to == TYPE_NUMERIC) {
        int digits = from == TYPE_FLOAT4 ? 6 : EXACT_DIGITS;
        return real_input(context, arena_printf(context->arena, "%.*g", digits, value.real), to);
    }
    if (types_form(to) == FORM_REAL)
        return cast_real(context, value.real, 0, to);
    double whole = from == TYPE_NUMERIC ? round(value.real) : rint(value.real);
    if (fabs(whole) >= 0x1p63)
        return FUNCTIONS_FAIL(context, "22003", "%s out of range", types_row(to)->sql_name);
    return cast_integer(context, (int64_t)whole, to);
}

static Value from_list(Context *context, Value list, TypeId from, TypeId to) {
    Value *items = ARENA_ARRAY(context->arena, Value, list.count);
    for (int i = 0; i < list.count; i++)
        items[i] = cast_value(context, list.items[i], types_element(from), types_element(to));
    list.items = items;
    return list;
}

Value cast_value(Context *context, Value value, TypeId from, TypeId to) {
    if (!value.form || cast_is_free(from, to))
        return value;
    if (from == TYPE_CHAR && to == TYPE_INT4)
        return value_integer(*value.text);
    if (value.form == FORM_TEXT)
        return from_text(context, value, to);
    if (from == TYPE_BOOL && types_is_string(to))
        return from_text(context, value_text(value.integer ? "true" : "false"), to);
    if (types_is_string(to))
        return from_text(context, value_text(cast_output(context, value, from)), to);
    if (value.form == FORM_LIST)
        return from_list(context, value, from, to);
    if (value.form == FORM_REAL)
        return from_real(context, value, from, to);
    if (types_form(to) == FORM_REAL)
        return cast_real(context, (double)value.integer, 0, to);
    return to == TYPE_BOOL ? value_integer(value.integer != 0)
                           : cast_integer(context, value.integer, to);
}
