// Writes text, names, aliases and types to the emitter's output, and bounds its size.
#include "sql/dialect/emit/emitter.h"

enum {
    MAX_OUTPUT_BYTES = 64 << 20
};

void emit_text(Emitter *e, const char *text) {
    buf_add_text(&e->out, text);
}

void emit_name(Emitter *e, const char *name) {
    buf_add_quoted(&e->out, name, '"');
}

static size_t number_of(Emitter *e, const void *node) {
    void **place = map_place(e->t->arena, &e->numbers, &node, sizeof node);
    if (!*place)
        *place = (void *)e->numbers.count;
    return (size_t)*place;
}

void emit_alias(Emitter *e, const void *range_or_cte) {
    buf_printf(&e->out, "t%zu", number_of(e, range_or_cte));
}

bool emit_failed(Emitter *e) {
    if (e->out.length + e->with.length > MAX_OUTPUT_BYTES)
        dialect_refuse(e->t, "a statement of over %d MB after translation", MAX_OUTPUT_BYTES >> 20);
    return error_is_set(e->t->error);
}

void emit_type(Emitter *e, const Type *type) {
    const char *name = dialect_type_name(e->t->arena, e->dialect, type_base(type));
    if (!name)
        dialect_refuse(e->t, "the type %s", type->name);
    emit_text(e, name ? name : "");
}
