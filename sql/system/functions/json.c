// Functions that build JSON, with which some tools gather a table's columns into one value.
#include "sql/system/functions/cast.h"

#include <string.h>

static void add_value(Context *context, Buf *out, Value value, TypeId type);

static void add_record(Context *context, Buf *out, const Record *record) {
    buf_add_char(out, '{');
    VEC_EACH (const Attribute, field, record->fields) {
        buf_add_text(out, field_at ? "," : "");
        buf_add_json(out, field->name, strlen(field->name));
        buf_add_char(out, ':');
        add_value(context, out, record->items[field_at], field->type);
    }
    buf_add_char(out, '}');
}

static void add_list(Context *context, Buf *out, Value list, TypeId element, const char *comma) {
    buf_add_char(out, '[');
    for (int i = 0; i < list.count; i++) {
        buf_add_text(out, i ? comma : "");
        add_value(context, out, list.items[i], element);
    }
    buf_add_char(out, ']');
}

static void add_value(Context *context, Buf *out, Value value, TypeId type) {
    if (!value.form || type == TYPE_BOOL) {
        buf_add_text(out, !value.form ? "null" : value.integer ? "true" : "false");
    } else if (value.form == FORM_RECORD) {
        add_record(context, out, value.record);
    } else if (value.form == FORM_LIST) {
        add_list(context, out, value, types_element(type), ",");
    } else if (types_rank(type) || type == TYPE_JSON) {
        buf_add_text(out, cast_output(context, value, type));
    } else {
        const char *text = cast_output(context, value, type);
        buf_add_json(out, text, strlen(text));
    }
}

static Value to_json(const Call *call) {
    Buf out = {0};
    add_value(call->context, &out, *call->args, *call->types);
    return value_finish(&out, call->context->arena);
}

static Value build(const Call *call) {
    bool object = strstr(call->name, "object") != NULL;
    Buf out = {0};
    buf_add_char(&out, object ? '{' : '[');
    for (int i = 0; i < call->count; i++) {
        Value value = call->args[i];
        bool key = object && i % 2 == 0;
        if (key && (!value.form || i + 1 == call->count))
            error_set(call->context->error, "22023", "each key must be given, and have a value");
        buf_add_text(&out, !i ? "" : object && !key ? " : " : ", ");
        add_value(call->context, &out,
                  key ? cast_value(call->context, value, call->types[i], TYPE_TEXT) : value,
                  key ? TYPE_TEXT : call->types[i]);
    }
    buf_add_char(&out, object ? '}' : ']');
    return value_finish(&out, call->context->arena);
}

static Value aggregate(const Call *call) {
    if (!call->args->count)
        return VALUE_NULL;
    Buf out = {0};
    add_list(call->context, &out, *call->args, *call->types,
             types_form(*call->types) >= FORM_LIST ? ", \n " : ", ");
    return value_finish(&out, call->context->arena);
}

static Value aggregate_object(const Call *call) {
    Buf out = {0};
    for (int i = 0; i < call->args->count; i++) {
        if (!call->args->items[i].form)
            error_set(call->context->error, "22004", "field name must not be null");
        buf_add_text(&out, i ? ", " : "{ ");
        add_value(call->context, &out, call->args[0].items[i], TYPE_TEXT);
        buf_add_text(&out, " : ");
        add_value(call->context, &out, call->args[1].items[i], call->types[1]);
    }
    if (out.length)
        buf_add_text(&out, " }");
    return out.length ? value_finish(&out, call->context->arena) : VALUE_NULL;
}

const Builtin functions_of_json[] = {
    {"to_json row_to_json array_to_json", "any", "json", .run = to_json},
    {"json_build_object json_build_array", "? any ...", "json", build, .flags = BUILTIN_TAKES_NULL},
    {"json_agg", "any", "json", aggregate, .flags = BUILTIN_AGGREGATE | BUILTIN_TAKES_NULL},
    {"json_object_agg", "text any", "json", aggregate_object,
     .flags = BUILTIN_AGGREGATE | BUILTIN_TAKES_NULL},
    {0},
};
