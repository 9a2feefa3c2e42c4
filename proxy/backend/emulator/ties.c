#include "proxy/backend/emulator/ties.h"

#include "base/buf.h"
#include "base/text.h"

#include <ctype.h>
#include <string.h>

static bool is_word_part(char c) {
    return isalnum((unsigned char)c) || c == '_';
}

// Both are in lower case. A name with a quote or a bracket is spelt in another way there.
static bool mentions(const char *expression, const char *name) {
    if (!expression || !*name || strpbrk(name, "\"]"))
        return true;
    for (const char *at = expression; (at = strstr(at, name)); at++)
        if ((at == expression || !is_word_part(at[-1])) && !is_word_part(at[strlen(name)]))
            return true;
    return false;
}

static void add_name(Arena *arena, Vec *names, const char *name) {
    if (vec_find_text(*names, name) < 0)
        vec_push(arena, names, name);
}

// A CHECK is kept as a condition in PostgreSQL's SQL that reads the same columns.
static const char *condition_on(Arena *arena, Vec names) {
    Buf sql = {0};
    buf_add_text(&sql, "true");
    VEC_EACH (const char, name, names) {
        buf_add_text(&sql, " OR ");
        buf_add_quoted(&sql, name, '"');
        buf_add_text(&sql, " IS NULL");
    }
    return buf_finish(&sql, arena);
}

// One computed column may read another, in any order. So this column gets the inputs of those that
// it reads, and passes all on to those that read it.
static void set_inputs(Arena *arena, const Relation *table, Column *column, Vec names) {
    VEC_EACH (const char, name, names)
        add_name(arena, &column->inputs, name);
    VEC_EACH (const Column, other, table->columns)
        for (int i = 0; vec_find_text(names, other->name) >= 0 && i < other->inputs.count; i++)
            add_name(arena, &column->inputs, other->inputs.items[i]);
    VEC_EACH (Column, other, table->columns)
        if (vec_find_text(other->inputs, column->name) >= 0)
            VEC_EACH (const char, name, column->inputs)
                add_name(arena, &other->inputs, name);
}

void ties_add(Arena *arena, Relation *table, Column *column, const char *expression) {
    Vec names = {0};
    expression = expression ? text_lower(arena, expression) : NULL;
    VEC_EACH (const Column, other, table->columns)
        if (other != column && mentions(expression, text_lower(arena, other->name)))
            vec_push(arena, &names, other->name);
    if (column)
        set_inputs(arena, table, column, names);
    else
        vec_push(arena, &table->checks, condition_on(arena, names));
}
