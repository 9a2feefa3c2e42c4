// The aggregates. Each gets all the values of its group at once, in order.
#include "sql/system/functions/cast.h"

#include "base/text.h"

static Value count(const Call *call) {
    return value_integer(call->args->count);
}

// Booleans are ordered too, so bool_and() is their min().
static Value extreme(const Call *call) {
    Value best = VALUE_NULL;
    int sign = text_among(call->name, "max bool_or") ? 1 : -1;
    for (int i = 0; i < call->args->count; i++)
        if (!i || value_compare(call->args->items[i], best) * sign > 0)
            best = call->args->items[i];
    return best;
}

static Value sum(const Call *call) {
    Value total = VALUE_NULL;
    for (int i = 0; i < call->args->count; i++) {
        Value item = cast_value(call->context, call->args->items[i], *call->types, call->result);
        if (item.form == FORM_INTEGER)
            total = value_integer(total.integer + item.integer);
        else
            total = cast_real(call->context, total.real + item.real,
                              item.scale > total.scale ? item.scale : total.scale, call->result);
    }
    return total;
}

static Value array_agg(const Call *call) {
    return call->args->count ? *call->args : VALUE_NULL;
}

static Value string_agg(const Call *call) {
    Buf out = {0};
    bool any = false;
    for (int i = 0; i < call->args->count; i++) {
        Value item = call->args[0].items[i], separator = call->args[1].items[i];
        if (item.form)
            buf_printf(&out, "%s%s", any && separator.form ? separator.text : "", item.text);
        any |= item.form != FORM_NULL;
    }
    return any ? value_finish(&out, call->context->arena) : VALUE_NULL;
}

const Builtin functions_of_aggregates[] = {
    {"count", "any", "int8", count, .flags = BUILTIN_AGGREGATE},
    {"min max", "text", "text", extreme, .flags = BUILTIN_AGGREGATE},
    {"min max", "varchar", "text", extreme, .flags = BUILTIN_AGGREGATE},
    {"min max", "name", "text", extreme, .flags = BUILTIN_AGGREGATE},
    {"min max", "T", "T", extreme, .flags = BUILTIN_AGGREGATE},
    {"bool_and bool_or every", "bool", "bool", extreme, .flags = BUILTIN_AGGREGATE},
    {"sum", "int4", "int8", sum, .flags = BUILTIN_AGGREGATE},
    {"sum", "int2", "int8", sum, .flags = BUILTIN_AGGREGATE},
    {"sum", "int8", "numeric", sum, .flags = BUILTIN_AGGREGATE},
    {"sum", "numeric", "numeric", sum, .flags = BUILTIN_AGGREGATE},
    {"sum", "float4", "float4", sum, .flags = BUILTIN_AGGREGATE},
    {"sum", "float8", "float8", sum, .flags = BUILTIN_AGGREGATE},
    {"array_agg", "T", "T[]", array_agg, .flags = BUILTIN_AGGREGATE | BUILTIN_TAKES_NULL},
    {"string_agg", "text text", "text", string_agg,
     .flags = BUILTIN_AGGREGATE | BUILTIN_TAKES_NULL},
    {0},
};
