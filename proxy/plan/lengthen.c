#include "proxy/plan/lengthen.h"

#include "rewriter/message.h"

#include <string.h>

enum {
    LEAST_TEXT = 32 * 1024 // a shorter one is cheap as it is, and its plan can serve other texts
};

// From `offset` on, a short text lies this much further on in the long one.
typedef struct Shift {
    int offset, by;
} Shift;

// Where an item lies in the short output, with the comma after it.
typedef struct Printing {
    int start, end;
    Span *const *literals;
} Printing;

typedef struct Lengthener {
    Arena *arena;
    const Shortened *shortened;
    const Printed *printed;
    size_t limit;
    Map lists;  // the ShortList of each literal in a list, by its offset in the short text
    Vec spans;  // those of these literals, in the order of the output
    Buf out;    // the long output
    int copied; // how much of the short output it has
    Vec source_shifts, output_shifts;
    ItemReader reader;
} Lengthener;

static void add_shift(Arena *arena, Vec *shifts, Shift shift) {
    vec_push(arena, shifts, arena_copy(arena, &shift, sizeof shift));
}

static int moved(Vec shifts, int offset) {
    int low = 0, high = shifts.count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (((const Shift *)shifts.items[middle])->offset <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return offset + (low ? ((const Shift *)shifts.items[low - 1])->by : 0);
}

static void move_range(Vec shifts, int *start, int *length) {
    int end = moved(shifts, *start + *length);
    *start = moved(shifts, *start);
    *length = end - *start;
}

static void index_lists(Lengthener *l) {
    int by = 0;
    VEC_EACH (ShortList, list, l->shortened->lists)
        VEC_EACH (const KeptItem, item, list->items) {
            for (int i = 0; i < item->literal_count; i++) {
                int offset = item->offset + (int)item->literals[i].offset;
                *map_place(l->arena, &l->lists, &offset, sizeof offset) = list;
            }
            by += item->cut_length;
            add_shift(l->arena, &l->source_shifts, (Shift){item->offset + item->length, by});
        }
}

static bool are_plain_values(const Lengthener *l, const Rewrite *rewrite) {
    Map plain = {0};
    VEC_EACH (const Step, step, rewrite->steps)
        VEC_EACH (int, offset, step->plain_values)
            if (map_get_bytes(&l->lists, offset, sizeof *offset))
                map_place(l->arena, &plain, offset, sizeof *offset);
    return !rewrite->literals_matter && plain.count == l->lists.count;
}

// ---- Finding a list in the output

static int nesting(char c) {
    return (c == '(' || c == '[') - (c == ')' || c == ']');
}

// The offset after the only comma that is outermost between two offsets, or -1.
static int find_separator(const char *text, int from, int to) {
    int depth = 0, least = 0, found = -1, count = 0;
    const char *at = text + from;
    for (; at && at < text + to; at = skeleton_next(at, &(char){0})) {
        depth += nesting(*at);
        if (depth < least) {
            least = depth;
            count = 0;
        } else if (*at == ',' && depth == least) {
            found = (int)(at - text) + 1;
            count++;
        }
    }
    return at == text + to && count == 1 ? found : -1;
}

static bool is_balanced(const char *text, const Printing *printing) {
    int depth = 0;
    const char *at = text + printing->start;
    for (; at && at < text + printing->end && depth >= 0; at = skeleton_next(at, &(char){0}))
        depth += nesting(*at);
    return at == text + printing->end && depth == 0;
}

// Whether the spans from `first` on are those of the item's literals, copied unchanged.
static bool has_literals(const Lengthener *l, const KeptItem *item, int first) {
    for (int i = 0; i < item->literal_count; i++) {
        const SkeletonLiteral *literal = &item->literals[i];
        const Span *span = first + i < l->spans.count ? l->spans.items[first + i] : NULL;
        if (!span || span->source != item->offset + (int)literal->offset ||
            span->literal_length != (int)literal->length ||
            memcmp(l->printed->text + span->output, item->text + literal->offset,
                   literal->length) != 0)
            return false;
    }
    return true;
}

// Returns a Printing for each item of a list whose first span is `*next`, and moves that past the
// list. The first has no start, and the last no end. NULL if the output has no such list there.
static Printing *find_list(Lengthener *l, const ShortList *list, int *next) {
    Printing *printings = ARENA_ARRAY(l->arena, Printing, list->items.count);
    VEC_EACH (const KeptItem, item, list->items) {
        if (!has_literals(l, item, *next))
            return NULL;
        Printing *printing = &printings[item_at];
        printing->literals = (Span **)l->spans.items + *next;
        *next += item->literal_count;
        if (item_at == 0)
            continue;
        const Span *before = printing->literals[-1];
        printing[-1].end = printing->start =
            find_separator(l->printed->text, before->output + before->literal_length,
                           printing->literals[0]->output);
        if (printing->start < 0 || (item_at > 1 && !is_balanced(l->printed->text, printing - 1)))
            return NULL;
    }
    return printings;
}

// ---- Writing the missing items

// Writes what `model` has, with the literals of the item at `text` in place of its own.
static void write_like(const Lengthener *l, const Printing *model, const char *text,
                       const SkeletonLiteral *literals, int count, Buf *out) {
    int at = model->start;
    for (int i = 0; i < count; i++) {
        const Span *span = model->literals[i];
        buf_add(out, l->printed->text + at, (size_t)(span->output - at));
        buf_add(out, text + literals[i].offset, literals[i].length);
        at = span->output + span->literal_length;
    }
    buf_add(out, l->printed->text + at, (size_t)(model->end - at));
}

// This fails if the rewrite numbers the items, for example.
static bool is_like_twin(const Lengthener *l, const KeptItem *item, const Printing *printings) {
    const Printing *own = &printings[item->index];
    Buf text = {0};
    write_like(l, &printings[item->twin->index], item->text, item->literals, item->literal_count,
               &text);
    bool alike = text.length == (size_t)(own->end - own->start) &&
                 memcmp(buf_text(&text), l->printed->text + own->start, text.length) == 0;
    buf_free(&text);
    return alike;
}

static void copy_up_to(Lengthener *l, int offset) {
    buf_add(&l->out, l->printed->text + l->copied, (size_t)(offset - l->copied));
    l->copied = offset;
}

static bool write_list(Lengthener *l, const ShortList *list, const Printing *printings) {
    ItemReader *reader = &l->reader;
    VEC_EACH (const KeptItem, item, list->items) {
        if (item->twin && item_at + 1 < list->items.count && !is_like_twin(l, item, printings))
            return false;
        if (!item->cut_length)
            continue;
        copy_up_to(l, printings[item_at].end);
        const char *at = item->text + item->length, *end = at + item->cut_length;
        for (int length; at < end && l->out.length <= l->limit; at += length) {
            length = shorten_read_item(reader, at);
            const KeptItem *model =
                map_get_bytes(&list->models, reader->key.data, reader->key.length);
            write_like(l, &printings[model->index], at,
                       (const SkeletonLiteral *)reader->literals.data, model->literal_count,
                       &l->out);
        }
        add_shift(l->arena, &l->output_shifts, (Shift){l->copied, (int)l->out.length - l->copied});
    }
    return true;
}

// A rewrite may print a list several times, but must print each at least once.
static bool write_output(Lengthener *l) {
    VEC_EACH (Span, span, l->printed->spans)
        if (span->literal_length && map_get_bytes(&l->lists, &span->source, sizeof span->source))
            vec_push(l->arena, &l->spans, span);
    Map written = {0};
    for (int next = 0; next < l->spans.count;) {
        const Span *span = l->spans.items[next];
        const ShortList *list = map_get_bytes(&l->lists, &span->source, sizeof span->source);
        const Printing *printings = find_list(l, list, &next);
        if (!printings || !write_list(l, list, printings))
            return false;
        map_place(l->arena, &written, &span->source, sizeof span->source);
    }
    copy_up_to(l, (int)l->printed->length);
    return written.count == (size_t)l->shortened->lists.count;
}

// ---- The result

static void move_offsets(const Lengthener *l, Rewrite *rewrite) {
    Vec sent = rewrite->outcome == REWRITE_PASS ? l->source_shifts : l->output_shifts;
    VEC_EACH (Step, step, rewrite->steps) {
        move_range(l->source_shifts, &step->start, &step->length);
        move_range(sent, &step->output_start, &step->output_length);
    }
    VEC_EACH (Span, span, rewrite->printed.spans) {
        span->source = moved(l->source_shifts, span->source);
        span->output = moved(sent, span->output);
    }
    move_range(l->source_shifts, &rewrite->failed_start, &rewrite->failed_length);
    if (rewrite->error.position)
        rewrite->error.position = moved(l->source_shifts, rewrite->error.position - 1) + 1;
}

// Returns false if the whole text must be rewritten after all.
static bool put_back(Lengthener *l, Rewrite *rewrite) {
    index_lists(l);
    if (rewrite->outcome == REWRITE_FAIL && !rewrite->steps.count) {
        move_offsets(l, rewrite);
        return true;
    }
    if (!are_plain_values(l, rewrite) || (rewrite->outcome != REWRITE_PASS && !write_output(l)) ||
        (l->out.length > l->limit && rewrite->several))
        return false;
    move_offsets(l, rewrite);
    rewrite->literals_matter = true;
    if (l->out.length > l->limit) {
        const Step *step = rewrite->steps.items[0];
        Error error = {0};
        error_refuse(&error, "Send fewer values in one statement.",
                     "the rewritten statement is longer than %zu bytes", l->limit);
        message_fail_at(rewrite, 0, step->start, step->length, &error);
        rewrite->outcome = REWRITE_FAIL;
    } else if (rewrite->outcome != REWRITE_PASS) {
        rewrite->printed.length = l->out.length;
        rewrite->printed.text = buf_finish(&l->out, l->arena);
    }
    return true;
}

static bool rewrite_short(Arena *arena, const Rewriter *rewriter, RewriteRequest request,
                          size_t limit, Rewrite *rewrite) {
    Shortened shortened = shorten_lists(arena, request.sql);
    if (!shortened.text)
        return false;
    request.sql = shortened.text;
    rewriter_run(arena, rewriter, &request, rewrite);
    if (rewrite->outcome == REWRITE_NEEDS_CATALOG || rewrite->outcome == REWRITE_NEEDS_FACTS)
        return true;
    Lengthener l = {
        .arena = arena, .shortened = &shortened, .printed = &rewrite->printed, .limit = limit};
    bool done = put_back(&l, rewrite);
    buf_free(&l.out);
    shorten_free_reader(&l.reader);
    return done;
}

void lengthen_rewrite(Arena *arena, const Rewriter *rewriter, const RewriteRequest *request,
                      size_t limit, Rewrite *rewrite) {
    if (request->cut_short || strnlen(request->sql, LEAST_TEXT) < LEAST_TEXT ||
        !rewrite_short(arena, rewriter, *request, limit, rewrite))
        rewriter_run(arena, rewriter, request, rewrite);
}
