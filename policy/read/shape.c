#include "policy/read/shape.h"

#include <string.h>
#include <xxhash.h>

size_t shape_instance_size(const Shape *shape) {
    return sizeof(Instance) + (size_t)shape->width * sizeof(Value *);
}

size_t shape_count(const Shape *shape) {
    return shape->instances.length / shape_instance_size(shape);
}

Instance *shape_instance(const Shape *shape, size_t index) {
    return (Instance *)(shape->instances.data + index * shape_instance_size(shape));
}

Value *shape_value(Arena *arena, const char *text, size_t length, Location location) {
    Value *value = arena_alloc(arena, sizeof *value + length + 1);
    value->location = location;
    memcpy(value->text, text, length);
    return value;
}

void shape_add_to_key(Buf *key, const Token *token, bool in_constraint) {
    int length = in_constraint && token_is_literal(token) ? 0 : token->length;
    char *out = buf_reserve(key, (size_t)length + 2);
    *out++ = (char)(token->kind * CELL_FORMS + token->cell);
    for (int i = 0; i < length; i++) {
        char c = token->text[i];
        *out++ = token->kind == TOKEN_WORD && c >= 'A' && c <= 'Z' ? (char)(c | 0x20) : c;
    }
    *out = '\0';
    key->length += (size_t)length + 2;
}

static void write_key(Buf *key, Tokens tokens) {
    Tokens constraint = header_constraint(tokens);
    int first = (int)(constraint.items - tokens.items);
    for (int i = 0; i < tokens.count; i++)
        shape_add_to_key(key, &tokens.items[i], i >= first && i < first + constraint.count);
}

static Shape *new_shape(Shapes *shapes, Tokens tokens, Error *error) {
    Token *items = arena_copy(shapes->arena, tokens.items, sizeof *items * (size_t)tokens.count);
    for (int i = 0; i < tokens.count; i++) {
        if (items[i].kind == TOKEN_HOLE) {
            token_fail(error, items[i].location, "the hole %.*s is never filled", items[i].length,
                       items[i].text);
            error_hint(error, "A template needs INSTANCES that name each of its holes.");
            return NULL;
        }
        items[i].text = arena_strndup(shapes->arena, items[i].text, (size_t)items[i].length);
    }
    Shape *shape = ARENA_NEW(shapes->arena, Shape);
    if (!header_parse(shapes->arena, (Tokens){items, tokens.count}, &shape->header, error))
        return NULL;
    shape->key_hash = XXH3_64bits(shapes->key.data, shapes->key.length);
    shape->constraint_at = (int)(shape->header.constraint.items - items);
    header_list(shapes->arena, &shape->header, &shape->listed);
    for (int i = 0; i < shape->header.constraint.count; i++)
        shape->width += token_is_literal(&shape->header.constraint.items[i]);
    vec_push(&shapes->scratch, &shapes->all, shape);
    return shape;
}

void shape_add_instance(Shapes *shapes, Shape *shape, Tokens tokens, const Origin *origin) {
    size_t size = shape_instance_size(shape), count = shape_count(shape);
    Instance *instance = (Instance *)buf_reserve(&shape->instances, size);
    const Instance *last = count ? shape_instance(shape, count - 1) : NULL;
    instance->origin = origin;
    if ((shape->header.scope.logins.count || shape->header.observe) &&
        (!last || last->origin != origin))
        vec_push(shapes->arena, &shape->origins, origin);
    for (int i = shape->constraint_at, slot = 0; slot < shape->width; i++) {
        const Token *token = &tokens.items[i];
        size_t length = (size_t)token->length;
        if (!token_is_literal(token))
            continue;
        const Value *value = last ? last->values[slot] : NULL;
        if (!value || strncmp(value->text, token->text, length) != 0 || value->text[length])
            value = shape_value(&shapes->scratch, token->text, length, token->location);
        instance->values[slot++] = value;
    }
    buf_resize(&shape->instances, shape->instances.length + size);
    if (shape->header.udf.name || shape->header.masks.count) {
        shapes->turns++;
        buf_add(&shape->turns, &shapes->turns, sizeof shapes->turns);
    }
}

Shape *shape_add(Shapes *shapes, Tokens tokens, const Origin *origin, Error *error) {
    buf_resize(&shapes->key, 0);
    write_key(&shapes->key, tokens);
    void **place =
        map_place(&shapes->scratch, &shapes->by_key, shapes->key.data, shapes->key.length);
    if (!*place)
        *place = new_shape(shapes, tokens, error);
    if (*place)
        shape_add_instance(shapes, *place, tokens, origin);
    return *place;
}

void shape_free_instances(Shapes *shapes) {
    VEC_EACH (Shape, shape, shapes->all) {
        buf_free(&shape->instances);
        buf_free(&shape->turns);
    }
    buf_free(&shapes->key);
    arena_free(&shapes->scratch);
}
