#include "proxy/identity/claims.h"

#include "base/buf.h"
#include "base/text.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

// Keys may have dots themselves, as in "https://example.com/app.teams", so each dot is tried as the
// end of the first key, from the last one back.
static const json_t *find(const json_t *object, const char *name) {
    const json_t *found = json_object_get(object, name);
    for (size_t length = strlen(name); !found && length-- > 0;) {
        const json_t *inner = name[length] == '.' ? json_object_getn(object, name, length) : NULL;
        if (json_is_object(inner))
            found = find(inner, name + length + 1);
    }
    return found;
}

// The fewest digits that give the number again, so that 0.1 stays 0.1.
static void add_real(Buf *out, double number) {
    size_t start = out->length;
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        buf_resize(out, start);
        buf_printf(out, "%.*g", digits, number);
        if (strtod(out->data + start, NULL) == number)
            break;
    }
}

static void add_value(Buf *out, const json_t *value);

static void add_element(Buf *out, const json_t *element) {
    if (json_is_null(element)) {
        buf_add_text(out, "NULL");
    } else if (json_is_array(element)) {
        add_value(out, element);
    } else {
        Buf text = {0};
        add_value(&text, element);
        buf_add_char(out, '"');
        for (const char *c = buf_text(&text); *c; c++) {
            if (*c == '"' || *c == '\\')
                buf_add_char(out, '\\');
            buf_add_char(out, *c);
        }
        buf_add_char(out, '"');
        buf_free(&text);
    }
}

static int add_json(const char *text, size_t length, void *out) {
    buf_add(out, text, length);
    return 0;
}

static void add_value(Buf *out, const json_t *value) {
    if (json_is_string(value)) {
        buf_add_text(out, json_string_value(value));
    } else if (json_is_real(value)) {
        add_real(out, json_real_value(value));
    } else if (json_is_array(value)) {
        buf_add_char(out, '{');
        for (size_t i = 0; i < json_array_size(value); i++) {
            buf_add_text(out, i ? "," : "");
            add_element(out, json_array_get(value, i));
        }
        buf_add_char(out, '}');
    } else {
        json_dump_callback(value, add_json, out, JSON_COMPACT | JSON_ENCODE_ANY);
    }
}

const char *claims_literal(Arena *arena, const json_t *claims, const char *name) {
    const json_t *value = find(claims, name);
    if (!value || json_is_null(value))
        return NULL;
    Buf text = {0};
    add_value(&text, value);
    return buf_finish(&text, arena);
}

// A number that would not come back as it was typed, such as the version 1.10, stays a string.
static json_t *value_of(const char *typed) {
    json_t *value = json_loads(typed, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, NULL);
    Buf text = {0};
    if (json_is_number(value))
        add_value(&text, value);
    bool changed = text.length && !text_equal(text.data, typed);
    buf_free(&text);
    if (value && !changed)
        return value;
    json_decref(value);
    return json_string(typed);
}

json_t *claims_from_arguments(Vec arguments, Error *error) {
    json_t *claims = json_object();
    VEC_EACH (const char, argument, arguments) {
        size_t length = strcspn(argument, "=");
        if (!length || !argument[length])
            error_set(error, SQLSTATE_CONFIG, "a claim is NAME=VALUE, not \"%s\"", argument);
        else if (json_object_getn(claims, argument, length))
            error_set(error, SQLSTATE_CONFIG, "the claim \"%.*s\" is given twice", (int)length,
                      argument);
        else if (json_object_setn_new(claims, argument, length, value_of(argument + length + 1)))
            error_set(error, SQLSTATE_CONFIG, "a claim must be UTF-8");
    }
    if (!error_is_set(error))
        return claims;
    json_decref(claims);
    return NULL;
}
