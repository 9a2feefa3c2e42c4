#include "sql/system/values/pattern.h"

#include "base/buf.h"
#include "base/text.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_DEPTH = 100,
    MOST_REPEATS = 255,
};

typedef enum PartKind {
    PART_SET, // one character
    PART_PLACE,
    PART_GROUP,
    PART_AHEAD,
} PartKind;

// An atom and its quantifier.
typedef struct Part {
    PartKind kind;
    bool ascii[128];
    Vec wide; // of text: the set's other characters
    bool negated, lazy;
    char place;   // ^, $, or the letter of \m, \M, \y or \Y
    Vec branches; // of Part: the first of each, or NULL for an empty one
    int number;   // of a group that captures
    int least, most;
    const struct Part *next;
} Part;

struct Pattern {
    Part whole;
    int groups;
    bool has_quantifier, lazy; // the first quantifier says if the whole is lazy
};

// ---- Reading

typedef struct Reading {
    Arena *arena;
    const char *at;
    bool ignores_case;
    Pattern *pattern;
    Error *error;
} Reading;

static void invalid(Reading *r, const char *why) {
    error_set(r->error, "2201B", "invalid regular expression: %s", why);
    r->at = "";
}

static void unsupported(Reading *r, const char *what) {
    error_refuse(r->error, "Use a simpler pattern.",
                 "a regular expression with %s is not supported on this backend's catalog", what);
    r->at = "";
}

static size_t width_at(const char *text) {
    size_t width = *text != '\0';
    while (width && (text[width] & 0xc0) == 0x80)
        width++;
    return width;
}

static int is_word(int c) {
    return c == '_' || (c > 0 && c < 128 && isalnum(c));
}

static void add_range(const Reading *r, Part *set, int first, int last) {
    quota_spend(1);
    for (int c = first; c <= last; c++) {
        set->ascii[c] = true;
        if (r->ignores_case && isalpha(c))
            set->ascii[c ^ ('a' ^ 'A')] = true;
    }
}

static void add_class(Reading *r, Part *set, const char *name) {
    static const struct {
        const char *names;
        int (*holds)(int);
    } classes[] = {{"alpha", isalpha},   {"digit d", isdigit}, {"alnum", isalnum},
                   {"space s", isspace}, {"upper", isupper},   {"lower", islower},
                   {"punct", ispunct},   {"xdigit", isxdigit}, {"word w", is_word},
                   {"blank", isblank},   {"print", isprint},   {"cntrl", iscntrl}};
    size_t i = 0;
    while (i < COUNT_OF(classes) && !text_among(name, classes[i].names))
        i++;
    if (i == COUNT_OF(classes))
        invalid(r, "invalid character class");
    for (int c = 1; i < COUNT_OF(classes) && c < 128; c++)
        if (classes[i].holds(c))
            add_range(r, set, c, c);
}

// Reads a character or an escape into the set. Returns it if it is one ASCII character, else -1.
static int read_member(Reading *r, Part *set) {
    static const char letters[] = "ntrfv", controls[] = "\n\t\r\f\v";
    bool escaped = *r->at == '\\';
    const char *start = r->at + escaped;
    int c = (unsigned char)*start;
    r->at = start + width_at(start);
    if (!c)
        invalid(r, "invalid escape \\ sequence");
    else if (c >= 128)
        vec_push(r->arena, &set->wide, arena_strndup(r->arena, start, width_at(start)));
    else if (escaped && strchr("dsw", c))
        add_class(r, set, (char[]){(char)c, '\0'});
    else if (escaped && isalnum(c) && !strchr(letters, c))
        unsupported(r, "this escape");
    else {
        c = escaped && isalpha(c) ? controls[strchr(letters, c) - letters] : c;
        add_range(r, set, c, c);
        return c;
    }
    return -1;
}

static void read_brackets(Reading *r, Part *set) {
    set->negated = *++r->at == '^';
    r->at += set->negated;
    for (bool first = true; *r->at && (first || *r->at != ']'); first = false) {
        const char *end = text_starts_with(r->at, "[:") ? strstr(r->at + 2, ":]") : NULL;
        if (!end && text_starts_with(r->at, "[:")) {
            invalid(r, "brackets [] not balanced");
            return;
        }
        if (end) {
            const char *name = arena_strndup(r->arena, r->at + 2, (size_t)(end - r->at - 2));
            r->at = end + 2;
            add_class(r, set, name);
            continue;
        }
        if (text_starts_with(r->at, "[.") || text_starts_with(r->at, "[="))
            unsupported(r, "a collating element");
        int low = read_member(r, set);
        if (*r->at != '-' || !r->at[1] || r->at[1] == ']')
            continue;
        r->at++;
        int high = read_member(r, set);
        if (low < 0 || high < 0)
            unsupported(r, "a range beyond ASCII");
        else if (low > high)
            invalid(r, "invalid character range");
        else
            add_range(r, set, low, high);
    }
    if (*r->at)
        r->at++;
    else
        invalid(r, "brackets [] not balanced");
}

static void read_branches(Reading *r, Part *group, int depth);

static void read_group(Reading *r, Part *part, int depth) {
    part->kind = PART_GROUP;
    if (*++r->at != '?') {
        part->number = ++r->pattern->groups;
    } else if (r->at[1] && strchr(":=!", r->at[1])) {
        part->kind = r->at[1] == ':' ? PART_GROUP : PART_AHEAD;
        part->negated = r->at[1] == '!';
        r->at += 2;
    } else {
        unsupported(r, "options or look-behind");
    }
    if (depth > MOST_DEPTH || part->number > PATTERN_MOST_GROUPS)
        unsupported(r, "over 20 groups, or over 100 levels of them");
    read_branches(r, part, depth + 1);
    if (*r->at)
        r->at++;
    else
        invalid(r, "parentheses () not balanced");
}

static void read_atom(Reading *r, Part *part, int depth) {
    char c = r->at[0], escaped = (char)(c == '\\' ? r->at[1] : '\0');
    if (c == '(') {
        read_group(r, part, depth);
    } else if (c == '[') {
        read_brackets(r, part);
    } else if (c == '.') {
        part->negated = true;
        r->at++;
    } else if (c == '^' || c == '$' || (escaped && strchr("AZmMyY", escaped))) {
        part->kind = PART_PLACE;
        part->place = (char)(escaped == 'A' ? '^' : escaped == 'Z' ? '$' : escaped ? escaped : c);
        r->at += escaped ? 2 : 1;
    } else if (escaped && strchr("DSW", escaped)) {
        part->negated = true;
        r->at += 2;
        add_class(r, part, (char[]){(char)tolower(escaped), '\0'});
    } else if (strchr("*+?", c)) {
        invalid(r, "quantifier operand invalid");
    } else {
        read_member(r, part);
    }
}

static void read_quantifier(Reading *r, Part *part) {
    char c = *r->at, *end = NULL;
    part->least = c != '*' && c != '?';
    part->most = c == '*' || c == '+' ? INT_MAX : 1;
    if (c == '{' && isdigit((unsigned char)r->at[1])) {
        long least = strtol(r->at + 1, &end, 10), most = least;
        bool open = end[0] == ',' && end[1] == '}';
        if (*end == ',' && isdigit((unsigned char)*++end))
            most = strtol(end, &end, 10);
        if (*end != '}' || least > most || most > MOST_REPEATS) {
            invalid(r, "invalid repetition count(s)");
            return;
        }
        part->least = (int)least;
        part->most = open ? INT_MAX : (int)most;
        r->at = end;
    } else if (!c || !strchr("*+?", c)) {
        return;
    }
    part->lazy = *++r->at == '?';
    r->at += part->lazy;
    r->pattern->lazy |= part->lazy && !r->pattern->has_quantifier;
    r->pattern->has_quantifier = true;
}

static void read_branches(Reading *r, Part *group, int depth) {
    for (bool more = true; more; r->at += more) {
        const Part *first = NULL, **place = &first;
        while (*r->at && *r->at != '|' && *r->at != ')') {
            Part *part = ARENA_NEW(r->arena, Part);
            read_atom(r, part, depth);
            read_quantifier(r, part);
            *place = part;
            place = &part->next;
        }
        vec_push(r->arena, &group->branches, first);
        more = *r->at == '|';
    }
}

const Pattern *pattern_compile(Arena *arena, const char *text, bool ignores_case, Error *error) {
    Pattern *pattern = ARENA_NEW(arena, Pattern);
    bool option = text_starts_with(text, "(?i)");
    Reading r = {arena, option ? text + strlen("(?i)") : text, ignores_case || option, pattern,
                 error};
    pattern->whole = (Part){.kind = PART_GROUP, .least = 1, .most = 1};
    read_branches(&r, &pattern->whole, 0);
    if (*r.at)
        invalid(&r, "parentheses () not balanced");
    return error_is_set(error) ? NULL : pattern;
}

// ---- Matching

typedef struct Search {
    const char *text;
    bool longest; // every way to match is tried, since PostgreSQL prefers the longest
    Match now, best;
} Search;

// What follows once a group has matched for the `count`th time, from `start`.
typedef struct Rest {
    const Part *group;
    int count;
    const char *start;
    const struct Rest *outer;
} Rest;

static bool match_from(Search *s, const Part *part, int count, const char *at, const Rest *rest);

static bool set_has(const Part *set, const char *at) {
    bool found = (unsigned char)*at < 128 && set->ascii[(int)*at];
    VEC_EACH (const char, member, set->wide)
        found |= text_starts_with(at, member);
    return *at && found != set->negated;
}

static bool is_at_place(const Search *s, char place, const char *at) {
    bool before = at > s->text && is_word(at[-1]), after = is_word(*at);
    if (place == '^' || place == '$')
        return place == '^' ? at == s->text : !*at;
    if (place == 'm' || place == 'M')
        return before != after && after == (place == 'm');
    return (before != after) == (place == 'y');
}

static bool leave_group(Search *s, const char *at, const Rest *rest) {
    const Part *group = rest->group;
    if (group->kind == PART_AHEAD)
        return true;
    const char *start = s->now.start[group->number], *end = s->now.end[group->number];
    if (group->number || !rest->outer) {
        s->now.start[group->number] = rest->start;
        s->now.end[group->number] = at;
    }
    bool done = !*at || !s->longest, idle = at == rest->start && rest->count >= group->least;
    if (rest->outer)
        done = match_from(s, idle ? group->next : group, idle ? 0 : rest->count, at, rest->outer);
    else if (!s->best.end[0] || at > s->best.end[0])
        s->best = s->now;
    s->now.start[group->number] = start;
    s->now.end[group->number] = end;
    return done;
}

static bool match_branches(Search *s, const Part *group, int count, const char *at,
                           const Rest *outer) {
    Rest rest = {group, count + 1, at, outer};
    VEC_EACH (const Part, branch, group->branches)
        if (match_from(s, branch, 0, at, &rest))
            return true;
    return false;
}

static bool match_once_more(Search *s, const Part *part, int count, const char *at,
                            const Rest *rest) {
    if (count >= part->most)
        return false;
    if (part->kind == PART_GROUP)
        return match_branches(s, part, count, at, rest);
    if (part->kind == PART_SET)
        return set_has(part, at) && match_from(s, part, count + 1, at + width_at(at), rest);
    bool holds = part->kind == PART_PLACE ? is_at_place(s, part->place, at)
                                          : match_branches(s, part, 0, at, rest) != part->negated;
    return holds && match_from(s, part->next, 0, at, rest);
}

// Matches `part`, which has matched `count` times so far, and all that follows it.
static bool match_from(Search *s, const Part *part, int count, const char *at, const Rest *rest) {
    quota_spend(1);
    if (!part)
        return leave_group(s, at, rest);
    bool enough = count >= part->least;
    return (enough && part->lazy && match_from(s, part->next, 0, at, rest)) ||
           match_once_more(s, part, count, at, rest) ||
           (enough && !part->lazy && match_from(s, part->next, 0, at, rest));
}

bool pattern_find(const Pattern *pattern, const char *text, const char *from, Match *match) {
    Search s = {.text = text, .longest = match && !pattern->lazy};
    for (const char *at = from;; at += width_at(at)) {
        match_branches(&s, &pattern->whole, 0, at, NULL);
        if (!*at || s.best.end[0])
            break;
    }
    s.best.groups = pattern->groups;
    if (match)
        *match = s.best;
    return s.best.end[0] != NULL;
}

const char *pattern_from_sql(Arena *arena, const char *text, const char *escape, bool similar) {
    Buf out = {0};
    bool in_brackets = false;
    buf_add_text(&out, "^(?:");
    for (const char *at = text; *at; at += width_at(at)) {
        bool escaped = *escape && text_starts_with(at, escape) && at[strlen(escape)];
        at += escaped ? strlen(escape) : 0;
        bool special = !escaped && similar && (in_brackets || strchr("|*+?{}()[,", *at));
        in_brackets = special && (in_brackets ? *at != ']' : *at == '[');
        if (!escaped && !special && (*at == '%' || *at == '_')) {
            buf_add_text(&out, *at == '%' ? ".*" : ".");
            continue;
        }
        if (!special && (ispunct((unsigned char)*at) || (escaped && similar)))
            buf_add_char(&out, '\\');
        buf_add(&out, at, width_at(at));
    }
    buf_add_text(&out, ")$");
    return buf_finish(&out, arena);
}
