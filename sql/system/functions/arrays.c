// Functions on arrays.
#include "sql/system/functions/cast.h"

#include "base/text.h"

static Value *new_items(const Call *call, int count) {
    return ARENA_ARRAY(call->context->arena, Value, count);
}

static Value unnest(const Call *call) {
    return *call->args;
}

static Value subscripts(const Call *call) {
    Value array = call->args[0];
    int count = call->args[1].integer == 1 ? array.count : 0;
    Value *items = new_items(call, count);
    for (int i = 0; i < count; i++)
        items[i] = value_integer(array.lower + i);
    return value_list(items, count);
}

// Pairs each element with its place.
static Value expand(const Call *call) {
    Arena *arena = call->context->arena;
    Value array = call->args[0], *items = new_items(call, array.count);
    Attribute *fields = ARENA_ARRAY(arena, Attribute, 2);
    fields[0] = (Attribute){"x", .type = types_element(call->types[0])};
    fields[1] = (Attribute){"n", .type = TYPE_INT4};
    for (int i = 0; i < array.count; i++) {
        Value *pair = new_items(call, 2);
        pair[0] = array.items[i];
        pair[1] = value_integer(i + 1);
        items[i] = value_record(arena, VEC_OF(arena, &fields[0], &fields[1]), pair);
    }
    return value_list(items, array.count);
}

static Value bound(const Call *call) {
    Value array = call->args[0];
    if (call->count > 1 && (!array.count || call->args[1].integer != 1))
        return VALUE_NULL;
    if (text_among(call->name, "array_length cardinality"))
        return value_integer(array.count);
    return value_integer(array.lower +
                         (text_equal(call->name, "array_upper") ? array.count - 1 : 0));
}

static Value to_string(const Call *call) {
    if (!call->args[0].form || !call->args[1].form)
        return VALUE_NULL;
    Buf out = {0};
    bool first = true;
    for (int i = 0; i < call->args->count; i++) {
        Value item = call->args->items[i];
        if (!item.form && (call->count < 3 || !call->args[2].form))
            continue;
        buf_add_text(&out, first ? "" : call->args[1].text);
        buf_add_text(&out, item.form ? cast_output(call->context, item, types_element(*call->types))
                                     : call->args[2].text);
        first = false;
    }
    return value_finish(&out, call->context->arena);
}

static Value cat(const Call *call) {
    Value a = call->args[0], b = call->args[1];
    if (!a.count || !b.count)
        return a.count || !b.form ? a : b;
    Value *items = new_items(call, a.count + b.count);
    for (int i = 0; i < a.count + b.count; i++)
        items[i] = i < a.count ? a.items[i] : b.items[i - a.count];
    a.items = items;
    a.count += b.count;
    return a;
}

static int index_of(Value array, Value item) {
    for (int i = 0; i < array.count; i++)
        if (!value_compare(array.items[i], item))
            return i;
    return -1;
}

static Value position(const Call *call) {
    int index = index_of(call->args[0], call->args[1]);
    return index < 0 ? VALUE_NULL : value_integer(call->args->lower + index);
}

static Value without(const Call *call) {
    Value array = call->args[0], *items = new_items(call, array.count);
    int count = 0;
    for (int i = 0; i < array.count; i++)
        if (value_compare(array.items[i], call->args[1]))
            items[count++] = array.items[i];
    array.items = items;
    array.count = count;
    return array;
}

// The operators @>, <@ and &&.
static Value contains(const Call *call) {
    Value outer = call->args[*call->name == '<'], inner = call->args[*call->name != '<'];
    int found = 0;
    for (int i = 0; i < inner.count; i++)
        found += inner.items[i].form && index_of(outer, inner.items[i]) >= 0;
    return value_integer(*call->name == '&' ? found > 0 : found == inner.count);
}

const Builtin functions_of_arrays[] = {
    {"unnest", "T[]", "T", unnest, .flags = BUILTIN_SET},
    {"generate_subscripts", "T[] int4", "int4", subscripts, .flags = BUILTIN_SET},
    {"_pg_expandarray", "T[]", "x:T n:int4", expand, .flags = BUILTIN_SET},
    {"array_length array_lower array_upper", "T[] int4", "int4", .run = bound},
    {"cardinality", "T[]", "int4", .run = bound},
    {"array_ndims", "T[]", "int4", .sql = "CASE WHEN cardinality($1) > 0 THEN 1 END"},
    {"array_to_string", "T[] text ? text", "text", to_string, .flags = BUILTIN_TAKES_NULL},
    {"array_cat ||", "T[] T[]", "T[]", cat, .flags = BUILTIN_TAKES_NULL},
    {"array_append ||", "T[] T", "T[]", .sql = "array_cat($1, ARRAY[$2])"},
    {"array_prepend ||", "T T[]", "T[]", .sql = "array_cat(ARRAY[$1], $2)"},
    {"array_position", "T[] T", "int4", position, .flags = BUILTIN_TAKES_NULL},
    {"array_remove", "T[] T", "T[]", without, .flags = BUILTIN_TAKES_NULL},
    {"@> <@ &&", "T[] T[]", "bool", .run = contains},
    {0},
};
