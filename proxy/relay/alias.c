// The SHA-256 calls that OpenSSL prefers allocate memory for each hash.
#define OPENSSL_SUPPRESS_DEPRECATED

#include "proxy/relay/alias.h"

#include "base/text.h"
#include "sql/parse/raw.h"

#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PREFIX_LENGTH = sizeof COMMAND_RESERVED_PREFIX - 1,
    ALIAS_LENGTH = COMMAND_ALIAS_SIZE - 1,
    DIGITS = ALIAS_LENGTH - PREFIX_LENGTH,
    WIDTH_IN_SQL = ALIAS_LENGTH + 3, // with its quotes and a space
};

// `kind` keeps the aliases of a Parse and of a PREPARE apart.
static void hash(char *alias, char kind, const char *name, const char *text, size_t length) {
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256_CTX context;
    SHA256_Init(&context);
    SHA256_Update(&context, &kind, 1);
    SHA256_Update(&context, name, strlen(name) + 1);
    SHA256_Update(&context, text, length);
    SHA256_Final(digest, &context);
    char *digits = stpcpy(alias, COMMAND_RESERVED_PREFIX);
    for (int i = 0; i < DIGITS; i++)
        digits[i] = "0123456789abcdef"[digest[i / 2] >> (i % 2 ? 0 : 4) & 15];
    digits[DIGITS] = '\0';
}

void alias_of_parse(char *alias, const char *name, const Buf *body) {
    hash(alias, 'P', name, body->data, body->length);
}

void alias_spare(char *alias, int number) {
    (void)snprintf(alias, COMMAND_ALIAS_SIZE, COMMAND_RESERVED_PREFIX "%0*d", DIGITS, number);
}

void alias_missing(char *alias) {
    alias_spare(alias, -1);
}

bool alias_is_needed(const PlanStep *step) {
    return step && (step->step.kind == STEP_PREPARE || step->step.kind == STEP_EXECUTE ||
                    step->step.kind == STEP_DEALLOCATE);
}

// The tokens of one statement that lie outside all parentheses, with the outermost parentheses, and
// without comments.
typedef struct Outline {
    const char *text;
    Vec tokens; // of RawToken
    int end;    // of the statement
} Outline;

// Whether the token is one of these words, in any case.
static bool is_word(const Outline *outline, int index, const char *words) {
    const RawToken *token = index < outline->tokens.count ? outline->tokens.items[index] : NULL;
    char word[16] = "";
    for (int i = 0; token && token->length < (int)sizeof word && i < token->length; i++) {
        char c = outline->text[token->start + i];
        word[i] = (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
    }
    return word[0] && text_among(word, words);
}

// The index of the token before the name. An EXECUTE may be inside EXPLAIN or CREATE TABLE AS.
static int find_keyword(const Outline *outline, StepKind kind) {
    if (kind == STEP_DEALLOCATE)
        return outline->tokens.count > 2 && is_word(outline, 1, "prepare");
    int at = 0;
    while (kind == STEP_EXECUTE && at < outline->tokens.count &&
           !(is_word(outline, at, "execute") &&
             (at == 0 || is_word(outline, at - 1, "as ) explain analyze analyse verbose"))))
        at++;
    return at;
}

static int start_of(const Outline *outline, int index) {
    return index < outline->tokens.count ? ((RawToken *)outline->tokens.items[index])->start
                                         : outline->end;
}

// The place of a name reaches up to the token after it, and so takes in a UESCAPE clause.
static bool place_name(const Outline *outline, PlanStep *step) {
    int keyword = find_keyword(outline, step->step.kind), after = keyword + 2;
    while (after < outline->tokens.count && !is_word(outline, after, "( as with"))
        after++;
    step->name = (NamePlace){start_of(outline, keyword + 1), start_of(outline, after), outline->end,
                             is_word(outline, after, "(") ? start_of(outline, after + 1) : 0};
    return after <= outline->tokens.count &&
           is_word(outline, keyword, "prepare execute deallocate");
}

// How the outline's last token changes the depth inside a function's BEGIN ATOMIC ... END.
static int body_step(const Outline *outline, int body_depth) {
    int last = outline->tokens.count - 1;
    if (body_depth > 0)
        return is_word(outline, last, "case") - is_word(outline, last, "end");
    return last > 1 && is_word(outline, last, "atomic") && is_word(outline, last - 1, "begin") &&
           is_word(outline, 0, "create") &&
           (is_word(outline, 1, "function procedure") || is_word(outline, 3, "function procedure"));
}

// Reads the statement that starts at token `at`, and moves that past its semicolon.
static Outline read_outline(Arena *arena, const char *text, Vec tokens, int *at) {
    Outline outline = {.text = text};
    for (int depth = 0, body_depth = 0; *at < tokens.count;) {
        RawToken *token = tokens.items[(*at)++];
        char first = text[token->start];
        if (first == ';' && depth == 0 && body_depth == 0) {
            outline.end = token->start;
            return outline;
        }
        depth -= first == ')';
        if (depth == 0 && token->kind != RAW_TOKEN_COMMENT) {
            vec_push(arena, &outline.tokens, token);
            body_depth += body_step(&outline, body_depth);
        }
        depth += first == '(';
    }
    outline.end = (int)strlen(text);
    return outline;
}

// Sets the place of each name. Returns the end of the last, or 0 if one was not found.
static int scan_names(Plan *plan, const char *text) {
    Arena arena = {0};
    Vec tokens = {0};
    bool found = raw_scan(&arena, text, &tokens, ARENA_NEW(&arena, Error));
    int count = 0, end = 0;
    for (int at = 0; found && at < tokens.count;) {
        Outline outline = read_outline(&arena, text, tokens, &at);
        if (!outline.tokens.count)
            continue;
        PlanStep *step = count < plan->step_count ? &plan->steps[count] : NULL;
        count++;
        if (!step || !alias_is_needed(step))
            continue;
        found = place_name(&outline, step);
        end = step->name.end;
    }
    arena_free(&arena);
    return found && count == plan->step_count ? end : 0;
}

static const char *own_text(const Plan *plan) {
    return plan->output ? plan->output : plan->source;
}

// Makes the plan's places those of `text`, which was rendered from it. They are kept from one call
// to the next, unless other literals come before a name and move it.
static bool locate(Plan *plan, const char *text) {
    if (plan->placed_length && strncmp(text, own_text(plan), plan->placed_length) == 0)
        return true;
    size_t end = (size_t)scan_names(plan, text);
    plan->placed_length = end && strncmp(text, own_text(plan), end + 1) == 0 ? end + 1 : 0;
    return end > 0;
}

// A plan with a PREPARE serves no text but its own.
void alias_of_prepare(char *alias, Plan *plan, int step) {
    const PlanStep *prepare = &plan->steps[step];
    if (locate(plan, own_text(plan)))
        hash(alias, 'Q', prepare->step.name, own_text(plan) + prepare->name.end,
             (size_t)(prepare->name.statement_end - prepare->name.end));
    else
        alias_missing(alias);
}

static bool has_names(const Plan *plan) {
    for (int i = 0; (plan->executes || plan->renames) && i < plan->step_count; i++)
        if (alias_is_needed(&plan->steps[i]))
            return true;
    return false;
}

// Renders the command into the pool's scratch space. NULL if its names cannot be found there.
static const char *render_and_locate(const Command *command) {
    Buf *plain = &command->pool->plain;
    buf_resize(plain, 0);
    command_render(command, plain);
    if (command->filling) // the arguments of an EXECUTE may end elsewhere in each text
        command->plan->placed_length = 0;
    return locate(command->plan, buf_text(plain)) ? buf_text(plain) : NULL;
}

// The supplied values for the EXECUTE that is this step, or NULL.
static const char *arguments_of(const Command *command, int step) {
    return command->filling ? command->filling->arguments[step] : NULL;
}

// Puts more arguments after those of an EXECUTE, and returns how much of the text is then in `out`.
// They add three bytes to their own length.
static int add_arguments(Buf *out, const char *text, const NamePlace *name, const char *arguments) {
    if (!name->closing) {
        buf_printf(out, "(%s) ", arguments);
        return name->end;
    }
    buf_add(out, text + name->end, (size_t)(name->closing - name->end));
    buf_printf(out, ", %s ", arguments);
    return name->closing;
}

// Choosing an alias may find the places in the plan's own text, which lacks the supplied values.
static NamePlace *keep_places(const Command *command) {
    const Plan *plan = command->plan;
    NamePlace *places = ARENA_ARRAY(&command->filling->arena, NamePlace, plan->step_count);
    for (int i = 0; i < plan->step_count; i++)
        places[i] = plan->steps[i].name;
    return places;
}

void alias_render(Command *command, AliasChooser *choose, void *data, Buf *out) {
    const Plan *plan = command->plan;
    if (!has_names(plan)) {
        command_render(command, out);
        return;
    }
    const char *text = render_and_locate(command);
    NamePlace *places = text && command->filling ? keep_places(command) : NULL;
    int done = 0;
    for (int i = 0; text && i < plan->step_count; i++) {
        if (!alias_is_needed(&plan->steps[i]))
            continue;
        const NamePlace *name = places ? &places[i] : &plan->steps[i].name;
        char alias[COMMAND_ALIAS_SIZE];
        choose(data, command, i, alias);
        buf_add(out, text + done, (size_t)(name->start - done));
        buf_add_quoted(out, alias, '"');
        buf_add_char(out, ' ');
        done = arguments_of(command, i) ? add_arguments(out, text, name, arguments_of(command, i))
                                        : name->end;
    }
    // The second text is a syntax error, which the backend quotes.
    buf_add_text(out, text ? text + done : "\"pgweir cannot find the name in this statement\"");
}

// Turns a position in the SQL with aliases into one in the SQL without. Both count characters.
static long position_without_aliases(const Command *command, long position) {
    const Plan *plan = command->plan;
    const char *text = has_names(plan) && !command->by_sql ? render_and_locate(command) : NULL;
    long before = 0;
    for (int i = 0, done = 0; text && i < plan->step_count; i++) {
        const NamePlace *name = &plan->steps[i].name;
        if (!alias_is_needed(&plan->steps[i]))
            continue;
        before += (long)text_utf8_count(text + done, (size_t)(name->start - done));
        if (position <= before + WIDTH_IN_SQL)
            return position <= before ? position : before + 1;
        position += (long)text_utf8_count(text + name->start, (size_t)(name->end - name->start)) -
                    WIDTH_IN_SQL;
        done = name->start;
        const char *more = arguments_of(command, i);
        long at = before +
                  (long)text_utf8_count(text + done, (size_t)((name->closing ?: name->end) - done));
        long added = more ? (long)text_utf8_count(more, strlen(more)) + 3 : 0;
        if (position > at)
            position = position > at + added ? position - added : at + 1;
    }
    return position;
}

static void add_message(Buf *out, const char *message, const Command *command, int index) {
    const char *alias = strstr(message, COMMAND_RESERVED_PREFIX), *name = NULL;
    const PlanStep *step = command_step(command, index);
    if (alias && strspn(alias + PREFIX_LENGTH, "-0123456789abcdef") == DIGITS) {
        if (strncmp(alias, command->alias, ALIAS_LENGTH) == 0)
            name = command->name;
        else if (alias_is_needed(step))
            name = step->step.name;
    }
    if (name) {
        buf_add(out, message, (size_t)(alias - message));
        buf_add_text(out, name);
    }
    buf_add_text(out, name ? alias + ALIAS_LENGTH : message);
}

Frame alias_hide(const Frame *frame, const Command *command, int step, Buf *storage) {
    if (!command || !(command->alias[0] || has_names(command->plan)))
        return *frame;
    size_t begun = wire_begin(storage, frame->type);
    Reader reader = wire_reader(frame);
    for (char code; (code = wire_get8(&reader));) {
        const char *value = wire_get_text(&reader);
        buf_add_char(storage, code);
        if (code == 'M')
            add_message(storage, value, command, step);
        else if (code == 'P')
            buf_printf(storage, "%ld", position_without_aliases(command, strtol(value, NULL, 10)));
        else
            buf_add_text(storage, value);
        buf_add_char(storage, '\0');
    }
    buf_add_char(storage, '\0');
    wire_end(storage, begun);
    Frame hidden;
    (void)wire_frame(storage->data, storage->length, true, &hidden);
    return hidden;
}
