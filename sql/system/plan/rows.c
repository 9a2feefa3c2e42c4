// Hashes and sorts rows.
#include "sql/system/plan/private.h"

#include <string.h>

static void add_key(Buf *key, const Value *values, int count) {
    buf_add_char(key, '('); // so that it is never empty
    for (int i = 0; i < count; i++)
        value_add_key(key, values[i]);
}

void **rows_place(Context *context, Map *map, const Value *values, int count) {
    Buf key = {0};
    add_key(&key, values, count);
    void **place = map_place(context->arena, map, key.data, key.length);
    buf_free(&key);
    return place;
}

void rows_add_to_group(Context *context, Map *groups, const Value *keys, int count,
                       const void *item, Vec *all) {
    void **place = rows_place(context, groups, keys, count);
    if (!*place) {
        *place = ARENA_NEW(context->arena, Vec);
        if (all)
            vec_push(context->arena, all, *place);
    }
    vec_push(context->arena, *place, item);
}

Vec rows_with(Context *context, Rows *rows, int column, Value value) {
    void **index = map_place(context->arena, &rows->indexes, &column, sizeof column);
    if (!*index) {
        *index = ARENA_NEW(context->arena, Map);
        VEC_EACH (const Value, row, rows->rows)
            rows_add_to_group(context, *index, &row[column], 1, row, NULL);
    }
    Buf key = {0};
    add_key(&key, &value, 1);
    const Vec *found = map_get_bytes(*index, key.data, key.length);
    buf_free(&key);
    return found ? *found : (Vec){0};
}

const Value *rows_evaluate(Context *context, Vec nodes) {
    Value *values = ARENA_ARRAY(context->arena, Value, nodes.count);
    VEC_EACH (Node, node, nodes)
        values[node_at] = node_value(context, node);
    return values;
}

Keyed *rows_keyed(Context *context, Vec keys, const void *item) {
    Keyed *keyed = arena_alloc(context->arena, sizeof *keyed + sizeof(Value) * (size_t)keys.count);
    keyed->item = item;
    VEC_EACH (const SortKey, key, keys)
        keyed->keys[key_at] = node_value(context, key->node);
    return keyed;
}

int rows_compare(Vec keys, const Keyed *a, const Keyed *b) {
    VEC_EACH (const SortKey, key, keys) {
        Value x = a->keys[key_at], y = b->keys[key_at];
        int order = value_compare(x, y);
        if (order)
            return (x.form && y.form ? key->descending : key->nulls_first) ? -order : order;
    }
    return 0;
}

// A merge sort. The C library's sort may allocate, so it could not be abandoned.
static void sort(Vec keys, void **items, void **spare, int count) {
    int half = count / 2, left = 0, right = half;
    if (!half)
        return;
    sort(keys, items, spare, half);
    sort(keys, items + half, spare, count - half);
    memcpy((void *)spare, (void *)items, sizeof *items * (size_t)half);
    for (int at = 0; left < half; at++)
        items[at] = right < count && rows_compare(keys, items[right], spare[left]) < 0
                        ? items[right++]
                        : spare[left++];
}

void rows_sort(Context *context, Vec keys, Vec keyed) {
    if (keys.count)
        sort(keys, keyed.items, ARENA_ARRAY(context->arena, void *, keyed.count / 2), keyed.count);
}
