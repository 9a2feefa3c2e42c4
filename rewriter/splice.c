#include "rewriter/splice.h"

#include "sql/parse/raw.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef struct Edit {
    int position, length;
    Printed printed;
} Edit;

void splice_replace(Splice *splice, int position, int length, Printed printed) {
    Edit edit = {position, length, printed};
    vec_push(splice->arena, &splice->edits, arena_copy(splice->arena, &edit, sizeof edit));
}

void splice_insert(Splice *splice, int position, const char *text) {
    splice_replace(splice, position, 0, (Printed){.text = text, .length = strlen(text)});
}

static bool starts_within(const Edit *edit, int position, int length) {
    return edit->position >= position && edit->position <= position + length;
}

bool splice_touches(const Splice *splice, int position, int length) {
    VEC_EACH (const Edit, edit, splice->edits)
        if (starts_within(edit, position, length))
            return true;
    return false;
}

void splice_forget(Splice *splice, int position, int length) {
    int kept = 0;
    VEC_EACH (Edit, edit, splice->edits)
        if (!starts_within(edit, position, length))
            splice->edits.items[kept++] = edit;
    splice->edits.count = kept;
}

static int by_position(const void *a, const void *b) {
    return (*(const Edit *const *)a)->position - (*(const Edit *const *)b)->position;
}

// Sorts the edits by position, and keeps one of those that share a position.
static void sort_edits(Vec *edits) {
    if (edits->count > 0)
        qsort(edits->items, edits->count, sizeof *edits->items, by_position);
    int kept = 0;
    for (int i = 0; i < edits->count; i++)
        if (kept == 0 || by_position(&edits->items[i], &edits->items[kept - 1]) != 0)
            edits->items[kept++] = edits->items[i];
    edits->count = kept;
}

static void add_span(Arena *arena, Vec *spans, Span span) {
    vec_push(arena, spans, arena_copy(arena, &span, sizeof span));
}

// Copies an unedited part of the client's text. Each token gets a span, so that an error's position
// can be mapped back. The spans of plain numbers and strings also let the cache swap their values.
static void keep(const Splice *splice, int start, int end, Buf *text, Vec *spans) {
    const char *piece = arena_strndup(splice->arena, splice->sql + start, end - start);
    Vec tokens = {0};
    if (end - start > 1)
        raw_scan(splice->arena, piece, &tokens, &(Error){0});
    VEC_EACH (const RawToken, token, tokens) {
        char first = piece[token->start];
        bool plain =
            token->kind == RAW_TOKEN_LITERAL && (first == '\'' || isdigit((unsigned char)first));
        add_span(splice->arena, spans,
                 (Span){start + token->start, (int)text->length + token->start,
                        plain ? token->length : 0});
    }
    buf_add(text, piece, end - start);
}

Printed splice_finish(Splice *splice) {
    Buf text = {0};
    Printed whole = {0};
    int done = 0;
    sort_edits(&splice->edits);
    VEC_EACH (const Edit, edit, splice->edits) {
        keep(splice, done, edit->position, &text, &whole.spans);
        int token = (int)(text.length + strspn(edit->printed.text, " "));
        if (edit->length == 0)
            add_span(splice->arena, &whole.spans, (Span){edit->position, token, 0});
        VEC_EACH (Span, span, edit->printed.spans) {
            span->output += (int)text.length;
            vec_push(splice->arena, &whole.spans, span);
        }
        buf_add(&text, edit->printed.text, edit->printed.length);
        done = edit->position + edit->length;
    }
    keep(splice, done, (int)strlen(splice->sql), &text, &whole.spans);
    whole.length = text.length;
    whole.text = buf_finish(&text, splice->arena);
    return whole;
}

int splice_moved(const Splice *splice, SpliceCursor *cursor, int offset) {
    for (; cursor->edit < splice->edits.count; cursor->edit++) {
        const Edit *edit = splice->edits.items[cursor->edit];
        if (edit->position + edit->length > offset)
            break;
        cursor->shift += (int)edit->printed.length - edit->length;
    }
    return offset + cursor->shift;
}
