// Prints qualified names and types.
#include "sql/print/type.h"

void print_qualified(Buf *out, const char *schema, const char *name) {
    if (schema) {
        buf_add_quoted(out, schema, '"');
        buf_add_char(out, '.');
    }
    buf_add_quoted(out, name, '"');
}

void print_type(Buf *out, const Type *type) {
    print_qualified(out, type->schema, type->name);
    VEC_EACH (const char, modifier, type->modifiers)
        buf_printf(out, "%s%s", modifier_at ? ", " : "(", modifier);
    buf_add_text(out, type->modifiers.count ? ")" : "");
    buf_add_text(out, type->array ? "[]" : "");
}
