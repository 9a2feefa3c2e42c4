#include "proxy/plan/shorten.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum {
    LEAST_CUT = 128 // items; a shorter list is not worth it
};

static bool is_word(const char *at, const char *end, const char *word) {
    return (size_t)(end - at) == strlen(word) && strncasecmp(at, word, strlen(word)) == 0;
}

// None of these can start a query, name a column, or end a list.
static bool is_constant_word(const char *at, const char *end) {
    static const char *const words[] = {
        "null",     "true", "false",        "default",          "date", "timestamp", "timestamptz",
        "interval", "now",  "current_date", "current_timestamp"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (is_word(at, end, words[i]))
            return true;
    return false;
}

// Whether a token that cannot be swapped may be in the item that begins at `start`.
static bool may_be_in_item(const char *start, const char *at, const char *end) {
    if (isalpha((unsigned char)*at))
        return (at - start >= 2 && at[-1] == ':' && at[-2] == ':') || is_constant_word(at, end);
    return *at == '\'' || isdigit((unsigned char)*at) ||
           (end == at + 1 && strchr(" \t\r\n(),-:", *at));
}

int shorten_read_item(ItemReader *reader, const char *text) {
    buf_resize(&reader->key, 0);
    buf_resize(&reader->literals, 0);
    int depth = 0;
    for (const char *at = text, *end, *copied = text; *at && depth >= 0; at = end) {
        char class = 0;
        end = skeleton_next(at, &class);
        if (!end || (!class && !may_be_in_item(text, at, end)))
            return 0;
        if (class) {
            SkeletonLiteral literal = {(uint32_t)(at - text), (uint32_t)(end - at), class};
            buf_add(&reader->literals, &literal, sizeof literal);
            buf_add(&reader->key, copied, (size_t)(at - copied));
            buf_add(&reader->key, (char[]){'\0', class}, 2);
            copied = end;
        } else if (*at == ',' && depth == 0) {
            buf_add(&reader->key, copied, (size_t)(end - copied));
            return reader->literals.length ? (int)(end - text) : 0;
        }
        depth += (*at == '(') - (*at == ')');
    }
    return 0;
}

void shorten_free_reader(ItemReader *reader) {
    buf_free(&reader->key);
    buf_free(&reader->literals);
}

// Adds the item that `reader` has just read.
static KeptItem *keep(Arena *arena, ShortList *list, const ItemReader *reader, const char *text,
                      int length) {
    KeptItem item = {.text = text,
                     .length = length,
                     .literal_count = (int)(reader->literals.length / sizeof(SkeletonLiteral)),
                     .literals = arena_copy(arena, reader->literals.data, reader->literals.length),
                     .index = list->items.count};
    KeptItem *kept = arena_copy(arena, &item, sizeof item);
    vec_push(arena, &list->items, kept);
    return kept;
}

// Reads the items from `at` on. Returns how many it took out.
static int read_list(Arena *arena, ItemReader *reader, const char *at, ShortList *list) {
    KeptItem *last = NULL;
    int cut = 0, last_length = 0;
    for (int length; (length = shorten_read_item(reader, at)); at += length) {
        void **model =
            last ? map_place(arena, &list->models, reader->key.data, reader->key.length) : NULL;
        last_length = length;
        if (model && *model && ((const KeptItem *)*model)->twin) {
            last->cut_length += length;
            cut++;
            continue;
        }
        last = keep(arena, list, reader, at, length);
        if (model) {
            last->twin = *model;
            *model = last;
        }
    }
    if (last && last->cut_length) {
        last->cut_length -= last_length;
        keep(arena, list, reader, at - last_length, shorten_read_item(reader, at - last_length));
    }
    return cut;
}

// Where the items begin, if this word opens a list. Otherwise NULL.
static const char *list_after(const char *word, const char *end) {
    if (!strchr("iIvVaA", *word))
        return NULL;
    const char *next = end + strspn(end, " \t\r\n");
    if (*next == '(' && is_word(word, end, "values"))
        return next;
    return (*next == '(' && is_word(word, end, "in")) ||
                   (*next == '[' && is_word(word, end, "array"))
               ? next + 1
               : NULL;
}

static const char *join(Arena *arena, const char *sql, Vec lists) {
    Buf text = {0};
    VEC_EACH (const ShortList, list, lists)
        VEC_EACH (KeptItem, item, list->items) {
            item->offset = (int)text.length + (int)(item->text - sql);
            buf_add(&text, sql, (size_t)(item->text + item->length - sql));
            sql = item->text + item->length + item->cut_length;
        }
    buf_add_text(&text, sql);
    return buf_finish(&text, arena);
}

// After a dot, any keyword is a name.
Shortened shorten_lists(Arena *arena, const char *sql) {
    Shortened shortened = {0};
    ItemReader reader = {0};
    bool after_dot = false;
    for (const char *at = sql, *end; *at && (end = skeleton_next(at, &(char){0})); at = end) {
        quota_spend(1);
        const char *items = after_dot ? NULL : list_after(at, end);
        ShortList list = {0};
        if (items && read_list(arena, &reader, items, &list) >= LEAST_CUT) {
            const KeptItem *last = list.items.items[list.items.count - 1];
            vec_push(arena, &shortened.lists, arena_copy(arena, &list, sizeof list));
            end = last->text + last->length;
        }
        if (!strchr(" \t\r\n\f\v-/", *at))
            after_dot = *at == '.';
    }
    shorten_free_reader(&reader);
    shortened.text = shortened.lists.count ? join(arena, sql, shortened.lists) : NULL;
    return shortened;
}
