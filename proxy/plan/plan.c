#include "proxy/plan/plan.h"

#include "base/quota.h"
#include "base/text.h"
#include "proxy/net/wire.h"
#include "rewriter/redact.h"
#include "sql/parse/lexeme.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_AUDITED_POLICIES = 100,
    REDACTED_PIECE = 16 * 1024,
};

static Plan *begin(const Snapshot *snapshot, const char *sql) {
    Plan *plan = quota_alloc(sizeof *plan);
    plan->references = 1;
    plan->snapshot_id = snapshot->id;
    plan->audits_literals = snapshot->config->settings->audit_literals;
    plan->source_length = strlen(sql);
    plan->source = arena_strndup(&plan->arena, sql, plan->source_length);
    return plan;
}

// The length of the text up to a comma that lies far enough in, or else of all of it.
static size_t piece_length(const char *text) {
    for (const char *at = text; at && *at; at = skeleton_next(at, &(char){0}))
        if (*at == ',' && at - text >= REDACTED_PIECE)
            return (size_t)(at - text);
    return strlen(text);
}

// A long text is redacted in pieces, since scanning takes a hundred times the memory of its input.
static const char *redacted_text(Plan *plan, const Snapshot *snapshot, const Step *step) {
    const Settings *settings = snapshot->config->settings;
    if (!settings->audit_log || settings->audit_literals)
        return NULL;
    Buf whole = {0}, out = {0};
    buf_add(&whole, plan->source + step->start, (size_t)step->length);
    for (const char *at = whole.data, *end; *at; at = end) {
        Arena scratch = {0};
        end = at + piece_length(at);
        buf_add_text(&out,
                     redact_literals(&scratch, arena_strndup(&scratch, at, (size_t)(end - at))));
        arena_free(&scratch);
    }
    buf_free(&whole);
    const char *text = buf_finish(&out, &plan->arena);
    return text + strspn(text, " \t\r\n");
}

// Makes the last step fail, and puts the stand-in after the first `kept` bytes of `output`, which
// hold the steps before it.
static void end_with_error(Plan *plan, const char *output, size_t kept, const Error *error) {
    plan->steps[plan->step_count - 1].error = error;
    if (plan->step_count == 1) {
        plan->error = error;
        return;
    }
    plan->output = arena_printf(&plan->arena, "%.*s;" PLAN_STAND_IN, (int)kept, output);
    plan->output_length = strlen(plan->output);
}

// Adds the step of a statement that fails, and has these bytes of the source.
static void add_failure(Plan *plan, const Snapshot *snapshot, int start, int length,
                        const Error *error) {
    Error *kept = arena_copy(&plan->arena, error, sizeof *error);
    if (kept->position > 0 && (size_t)kept->position <= plan->source_length + 1)
        kept->position = (int)text_utf8_count(plan->source, (size_t)kept->position - 1) + 1;
    else
        kept->position = 0;
    const Step *before = plan->step_count ? &plan->steps[plan->step_count - 1].step : NULL;
    PlanStep *failed = &plan->steps[plan->step_count++];
    *failed = (PlanStep){.step = {.start = start, .length = length}, .policies = "[]"};
    failed->redacted = redacted_text(plan, snapshot, &failed->step);
    end_with_error(plan, plan->output,
                   before ? (size_t)before->output_start + before->output_length : 0, kept);
}

Plan *plan_new_failure(const Snapshot *snapshot, const char *sql, const Error *error) {
    Plan *plan = begin(snapshot, sql);
    plan->steps = ARENA_NEW(&plan->arena, PlanStep);
    add_failure(plan, snapshot, 0, (int)plan->source_length, error);
    return plan;
}

// The policies' names as a JSON array. Policies made from one template have the same name and are
// next to each other, so that name is listed once.
static const char *policy_names(Arena *arena, Vec policies) {
    Buf names = {0};
    const char *last = NULL;
    int count = 0;
    VEC_EACH (Policy, policy, policies) {
        if (text_equal(policy->name, last) || count == MAX_AUDITED_POLICIES)
            continue;
        buf_add_char(&names, count++ ? ',' : '[');
        buf_add_json(&names, last = policy->name, strlen(policy->name));
    }
    buf_add_text(&names, count ? "]" : "[]");
    return buf_finish(&names, arena);
}

static void note_kind(Plan *plan, const Step *step) {
    plan->touches_token |= step->change.token.effect != TOKEN_UNTOUCHED;
    plan->may_declare |= step->declares;
    plan->uses_history |= step->history.marks.count || step->history.counts.count ||
                          step->history.cursor_use == CURSOR_FETCHED;
    VEC_EACH (const Supplied, supplied, step->supplied)
        plan->uses_history |= history_is_question(supplied);
    plan->may_copy_in |= step->copies_in;
    plan->executes |= step->kind == STEP_EXECUTE;
    plan->prepares |= step->kind == STEP_PREPARE;
    plan->renames |= step->kind != STEP_OTHER && step->kind != STEP_EXECUTE;
}

static Vec copy_supplied(Arena *arena, Vec list) {
    Vec copies = {0};
    VEC_EACH (const Supplied, supplied, list) {
        Supplied *copy = arena_copy(arena, supplied, sizeof *supplied);
        copy->zone = arena_strdup(arena, supplied->zone);
        copy->arguments = (Vec){0};
        VEC_EACH (const char, argument, supplied->arguments)
            vec_push(arena, &copy->arguments, arena_strdup(arena, argument));
        vec_push(arena, &copies, copy);
    }
    return copies;
}

static void keep_asks(Arena *arena, const Served *served, const Enforced *enforced,
                      PlanStep *kept) {
    VEC_EACH (const Policy, policy, enforced->asks) {
        if (vec_find_text(kept->asks, policy->name) >= 0)
            continue;
        vec_push(arena, &kept->asks, arena_strdup(arena, policy->name));
        kept->asks_fingerprint += library_ask_fingerprint(served->library, policy->name);
    }
    VEC_EACH (const Relation, relation, enforced->ask_relations) {
        AskRelation copy = {arena_printf(arena, "%s.%s", relation->schema, relation->name),
                            relation->oid};
        vec_push(arena, &kept->ask_relations, arena_copy(arena, &copy, sizeof copy));
    }
}

static void keep_step(Plan *plan, const Snapshot *snapshot, const Step *step, PlanStep *kept) {
    Arena *arena = &plan->arena;
    kept->step = *step;
    kept->step.name = arena_strdup(arena, step->name);
    kept->step.enforced = (Enforced){.tag = arena_strdup(arena, step->enforced.tag)};
    kept->step.notice = NULL;
    kept->step.history.marks = history_copy_tracked(arena, step->history.marks);
    kept->step.history.counts = history_copy_tracked(arena, step->history.counts);
    kept->step.history.cursor = arena_strdup(arena, step->history.cursor);
    kept->step.observation = observation_copy(arena, step->observation);
    kept->step.supplied = copy_supplied(arena, step->supplied);
    kept->first_value = plan->value_count;
    plan->value_count += step->supplied.count;
    kept->step.plain_values = (Vec){0};
    kept->step.change.names = (Vec){0};
    VEC_EACH (char, name, step->change.names)
        vec_push(arena, &kept->step.change.names, arena_strdup(arena, name));
    kept->step.change.settings = (Vec){0};
    VEC_EACH (char, name, step->change.settings)
        vec_push(arena, &kept->step.change.settings, arena_strdup(arena, name));
    kept->step.change.bound_settings = (Vec){0};
    VEC_EACH (const BoundSetting, bound, step->change.bound_settings) {
        BoundSetting *copy = arena_copy(arena, bound, sizeof *bound);
        copy->name = arena_strdup(arena, bound->name);
        copy->value = arena_strdup(arena, bound->value);
        vec_push(arena, &kept->step.change.bound_settings, copy);
    }
    kept->policies = policy_names(arena, step->enforced.policies);
    keep_asks(arena, snapshot->served, &step->enforced, kept);
    kept->redacted = redacted_text(plan, snapshot, step);
    if (step->notice && snapshot->served->settings->notices) {
        Buf notice = {0};
        wire_add_report(&notice, "NOTICE", step->notice);
        kept->notice = arena_copy(arena, notice.data, notice.length);
        buf_free(&notice);
    }
    note_kind(plan, step);
}

static void keep_output(Plan *plan, const Skeleton *skeleton, const Printed *printed) {
    Buf shape = {0};
    skeleton_key(skeleton, plan->source, plan->source_length, NULL, &shape);
    plan->tag = marker_tag(shape.data, shape.length);
    buf_free(&shape);
    char *output = arena_strndup(&plan->arena, printed->text, printed->length);
    marker_seal(output, &plan->tag);
    plan->output = output;
    plan->output_length = printed->length;
    plan->spans = ARENA_ARRAY(&plan->arena, Span, printed->spans.count);
    VEC_EACH (Span, span, printed->spans)
        plan->spans[plan->span_count++] = *span;
}

// Clears `fixed` for each literal that the guard took for a plain value.
static void find_plain_values(const Rewrite *rewrite, const Skeleton *skeleton, bool *fixed) {
    VEC_EACH (const Step, step, rewrite->steps)
        VEC_EACH (const int, offset, step->plain_values) {
            int index = skeleton_find(skeleton, (size_t)*offset);
            if (index >= 0)
                fixed[index] = false;
        }
}

// Whether the span is a copy of the whole comment.
static bool copies_comment(const Plan *plan, const Span *span, const SkeletonLiteral *comment) {
    return span->source == (int)comment->offset &&
           strncmp(plan->output + span->output, plan->source + span->source, comment->length) == 0;
}

// Whether the output has the comment's text only where a span says so. There it gets a hole. Any
// other copy would send one client's comment with another's statement.
static bool is_traceable(const Plan *plan, const SkeletonLiteral *comment) {
    const char *text = plan->source + comment->offset, *end = plan->output + plan->output_length;
    int copies = 0;
    for (const char *at = plan->output;
         (at = memmem(at, (size_t)(end - at), text, comment->length)); at += comment->length)
        copies++;
    for (int i = 0; i < plan->span_count; i++)
        copies -= copies_comment(plan, &plan->spans[i], comment);
    return copies == 0;
}

// Clears `fixed` for each comment that the output drops, or has a place for.
static void find_free_comments(const Plan *plan, const Skeleton *skeleton, bool *fixed) {
    for (int i = 0; i < skeleton->count; i++)
        if (skeleton_is_comment(&skeleton->literals[i]))
            fixed[i] = plan->output && !is_traceable(plan, &skeleton->literals[i]);
}

// Makes a hole for each literal that is not `fixed`, if the output copies it unchanged wherever it
// uses it. Any other literal may have influenced the rewrite, and so becomes fixed too.
static void find_holes(Plan *plan, const Skeleton *skeleton, bool *fixed) {
    bool *copied = quota_alloc((size_t)skeleton->count + 1);
    Hole *holes = plan->holes = ARENA_ARRAY(&plan->arena, Hole, plan->span_count);
    int count = 0;
    for (const Span *span = plan->spans; span < plan->spans + plan->span_count; span++) {
        int index = skeleton_find(skeleton, (size_t)span->source);
        const SkeletonLiteral *literal = index < 0 ? NULL : &skeleton->literals[index];
        bool is_comment = literal && skeleton_is_comment(literal);
        if (is_comment ? !copies_comment(plan, span, literal) : !literal || !span->literal_length)
            continue;
        uint32_t length = literal->length;
        copied[index] = true;
        fixed[index] |= !is_comment && (length != (uint32_t)span->literal_length ||
                                        memcmp(plan->output + span->output,
                                               plan->source + span->source, length) != 0);
        holes[count++] = (Hole){(uint32_t)span->output, length, index, 0};
    }
    for (int i = 0; i < skeleton->count; i++)
        fixed[i] |= !copied[i] && !skeleton_is_comment(&skeleton->literals[i]);
    for (int i = 0; i < count; i++)
        if (!fixed[holes[i].literal])
            holes[plan->hole_count++] = holes[i];
    quota_free(copied);
}

// Works out which other texts of the same skeleton the plan serves. Every literal is fixed unless
// it is shown to be a plain value.
static void generalise(Plan *plan, const SessionFacts *facts, const Rewrite *rewrite,
                       const Skeleton *skeleton) {
    bool *fixed = ARENA_ARRAY(&plan->arena, bool, skeleton->count);
    memset(fixed, true, (size_t)skeleton->count);
    // In these cases a statement's text is cut from the message by its offsets, and literals of
    // other lengths would move those.
    bool cuts_text = plan->renames || (plan->step_count > 1 && plan->audits_literals);
    // In these, the backend may see a comment or a string end elsewhere than the skeleton does.
    bool lexes_otherwise = facts->ambiguous_bytes || facts->backslash_escapes;
    if (!cuts_text && !lexes_otherwise) {
        if (!rewrite->literals_matter)
            find_plain_values(rewrite, skeleton, fixed);
        find_free_comments(plan, skeleton, fixed);
        if (plan->output)
            find_holes(plan, skeleton, fixed);
    }
    plan->fixed = memchr(fixed, true, (size_t)skeleton->count) ? fixed : NULL;
}

// The printer has written supplied values as the parameters after the client's own.
static void find_values(const Plan *plan, PlanStep *own, Buf *holes) {
    const Step *step = &own->step;
    const char *start = plan->output + step->output_start, *end = start + step->output_length;
    for (Lexeme at = lexeme_at(start); at.kind != LEXEME_END && at.end <= end;
         at = lexeme_after(at)) {
        long number =
            at.kind == LEXEME_PARAMETER ? strtol(at.start + 1, NULL, 10) - step->parameters : 0;
        if (number < 1 || number > step->supplied.count)
            continue;
        Hole hole = {(uint32_t)(at.start - plan->output), (uint32_t)lexeme_length(at), -1,
                     own->first_value + (int)number - 1};
        buf_add(holes, &hole, sizeof hole);
        own->value_holes++;
    }
}

static int by_offset(const void *a, const void *b) {
    return (int)((const Hole *)a)->offset - (int)((const Hole *)b)->offset;
}

// Adds the holes for supplied values. A PREPARE gets none, since it keeps its parameters.
static void add_value_holes(Plan *plan) {
    Buf holes = {0};
    if (plan->hole_count)
        buf_add(&holes, plan->holes, (size_t)plan->hole_count * sizeof(Hole));
    for (PlanStep *step = plan->steps; step < plan->steps + plan->step_count; step++)
        if (step->step.supplied.count && step->step.kind != STEP_PREPARE)
            find_values(plan, step, &holes);
    if (!holes.length)
        return;
    plan->hole_count = (int)(holes.length / sizeof(Hole));
    plan->holes = arena_copy(&plan->arena, holes.data, holes.length);
    qsort(plan->holes, (size_t)plan->hole_count, sizeof(Hole), by_offset);
    buf_free(&holes);
}

// Whether each of the client's strings has a hole. A prepared statement would read any other only
// once, though its meaning can change, as that of 'now' does.
static bool has_holes_for_strings(const Plan *plan) {
    int strings = 0;
    for (int i = 0; i < plan->span_count; i++)
        strings += plan->output[plan->spans[i].output] == '\'';
    for (int i = 0; i < plan->hole_count; i++)
        strings -= plan->output[plan->holes[i].offset] == '\'';
    return strings == 0;
}

static void number_point_query(Plan *plan) {
    static _Atomic uint64_t last_id;
    if (plan->cacheable && plan->step_count == 1 && plan->steps[0].step.is_point_query &&
        plan->output && !plan->steps[0].asks.count && has_holes_for_strings(plan))
        plan->point_id = ++last_id;
}

Plan *plan_new(const Snapshot *snapshot, const RewriteRequest *request, const Rewrite *rewrite) {
    bool fails = rewrite->outcome == REWRITE_FAIL;
    Plan *plan = begin(snapshot, request->sql);
    plan->several = rewrite->several;
    plan->fails_even_if_aborted = rewrite->unparsable;
    plan->session_key = session_key(request->session);
    plan->by_user = rewrite->uses_client_user;
    plan->uses_facts = rewrite->uses_facts;
    bool is_short = plan->source_length <= PLAN_MAX_CACHED_TEXT;
    bool cacheable = plan->cacheable = !fails && rewrite->cacheable && is_short;
    plan->steps = ARENA_ARRAY(&plan->arena, PlanStep, rewrite->steps.count + fails);
    VEC_EACH (Step, step, rewrite->steps)
        keep_step(plan, snapshot, step, &plan->steps[plan->step_count++]);
    Skeleton skeleton = {0};
    if (is_short)
        skeleton_scan(&skeleton, plan->source);
    if (rewrite->outcome == REWRITE_REPLACE || (fails && plan->step_count > 0))
        keep_output(plan, &skeleton, &rewrite->printed);
    if (fails)
        add_failure(plan, snapshot, rewrite->failed_start, rewrite->failed_length, &rewrite->error);
    if (cacheable)
        generalise(plan, session_facts(request->session), rewrite, &skeleton);
    if (plan->value_count)
        add_value_holes(plan);
    if (snapshot->config->settings->reuse_plans)
        number_point_query(plan);
    skeleton_free(&skeleton);
    return plan;
}

void plan_release(Plan *plan) {
    if (!plan || --plan->references > 0)
        return;
    plan_release(plan->basis);
    arena_free(&plan->arena);
    quota_free(plan);
}

size_t plan_size(const Plan *plan) {
    return sizeof *plan + plan->arena.bytes + (plan->basis ? plan_size(plan->basis) : 0);
}

size_t plan_output_length(const Plan *plan, const Skeleton *skeleton) {
    size_t length = plan->output_length;
    for (int i = 0; i < plan->hole_count; i++)
        if (plan->holes[i].literal >= 0)
            length =
                length - plan->holes[i].length + skeleton->literals[plan->holes[i].literal].length;
    return length;
}

const char *plan_literal(Arena *arena, const char *value) {
    if (!value)
        return "NULL";
    Buf literal = {0};
    buf_add_text(&literal, strchr(value, '\\') ? "E'" : "'");
    for (; *value; value++)
        buf_add(&literal, (char[]){*value, *value}, *value == '\'' || *value == '\\' ? 2 : 1);
    buf_add_char(&literal, '\'');
    return buf_finish(&literal, arena);
}

// What goes into a hole for a supplied value, and its length.
static const char *value_for(const Plan *plan, const Hole *hole, const char *const *values,
                             size_t *length) {
    if (!values && plan->steps[0].step.takes_parameters) {
        *length = hole->length;
        return plan->output + hole->offset;
    }
    const char *literal = values && values[hole->value] ? values[hole->value] : "NULL";
    *length = strlen(literal);
    return literal;
}

void plan_render(const Plan *plan, const char *sql, size_t length, const Skeleton *skeleton,
                 const char *const *values, Buf *out) {
    if (!plan->output) {
        buf_add(out, sql, length);
        return;
    }
    size_t at = 0;
    for (const Hole *hole = plan->holes; hole && hole < plan->holes + plan->hole_count; hole++) {
        buf_add(out, plan->output + at, hole->offset - at);
        if (hole->literal >= 0) {
            const SkeletonLiteral *literal = &skeleton->literals[hole->literal];
            buf_add(out, sql + literal->offset, literal->length);
        } else {
            const char *value = value_for(plan, hole, values, &length);
            buf_add(out, value, length);
        }
        at = hole->offset + hole->length;
    }
    buf_add(out, plan->output + at, plan->output_length - at);
}

// Turns an offset in the SQL that was sent into one in the plan's output, which has other literals.
static long unfill_holes(const Plan *plan, const Skeleton *skeleton, const char *const *values,
                         long offset) {
    for (int i = 0; i < plan->hole_count && plan->holes[i].offset < offset; i++) {
        const Hole *hole = &plan->holes[i];
        size_t size = hole->literal < 0 ? 0 : skeleton->literals[hole->literal].length;
        if (hole->literal < 0)
            (void)value_for(plan, hole, values, &size);
        long length = (long)size;
        offset = offset < hole->offset + length ? hole->offset : offset - length + hole->length;
    }
    return offset;
}

// Turns an offset in the plan's output into one in its source. Returns -1 unless the two texts are
// the same from the start of the nearest span up to that offset.
static long follow_spans(const Plan *plan, long offset) {
    int after = 0;
    while (after < plan->span_count && plan->spans[after].output <= offset)
        after++;
    const Span *span = after ? &plan->spans[after - 1] : NULL;
    if (!span || span->source < 0)
        return -1;
    size_t past = (size_t)(offset - span->output);
    bool alike = strncmp(plan->output + span->output, plan->source + span->source, past) == 0;
    return alike ? span->source + (long)past : -1;
}

// Turns an offset in the plan's source into one in another text with the same skeleton.
static long refill_literals(const Plan *plan, const Skeleton *skeleton, long offset) {
    Skeleton own = {0};
    skeleton_scan(&own, plan->source);
    long shift = 0;
    for (int i = 0; i < own.count && i < skeleton->count && own.literals[i].offset < offset; i++)
        shift += (long)skeleton->literals[i].length - own.literals[i].length;
    skeleton_free(&own);
    return offset + shift;
}

// Gives `cut` the client's own text up to the offset `end` in the source of its basis, which may
// have other literals. Returns that text's length.
static size_t keep_own_text(Plan *cut, const char *sql, size_t end) {
    Skeleton skeleton = {0};
    skeleton_scan(&skeleton, sql);
    end = (size_t)refill_literals(cut->basis, &skeleton, (long)end);
    skeleton_free(&skeleton);
    cut->source_length = strlen(sql);
    cut->output = cut->source = arena_strndup(&cut->arena, sql, cut->source_length);
    cut->spans = ARENA_NEW(&cut->arena, Span);
    cut->span_count = 1;
    return end;
}

// A copy of the plan's first steps, which points into it.
static Plan *derive(Plan *plan, int step_count) {
    Plan *copy = quota_alloc(sizeof *copy);
    *copy = *plan;
    copy->references = 1;
    copy->arena = (Arena){0};
    copy->basis = plan_retain(plan);
    copy->cacheable = copy->reused = false;
    copy->placed_length = copy->point_id = 0;
    copy->step_count = step_count;
    copy->steps = arena_copy(&copy->arena, plan->steps, step_count * sizeof *plan->steps);
    return copy;
}

Plan *plan_setting_token(Plan *plan) {
    Plan *copy = derive(plan, 1);
    SessionChange *change = &copy->steps[0].step.change;
    *change = (SessionChange){.token = change->token};
    change->token.effect = TOKEN_SET;
    copy->touches_token = true;
    return copy;
}

Plan *plan_cut(Plan *plan, const char *sql, int index, const Error *error) {
    Plan *cut = derive(plan, index + 1);
    cut->may_declare = cut->may_copy_in = cut->executes = cut->prepares = cut->renames = false;
    for (int i = 0; i < index; i++)
        note_kind(cut, &cut->steps[i].step);
    const PlanStep *failed = &plan->steps[index];
    cut->steps[index] =
        (PlanStep){.step = {.start = failed->step.start, .length = failed->step.length},
                   .policies = failed->policies,
                   .redacted = failed->redacted};
    const Step *before = index ? &plan->steps[index - 1].step : NULL;
    size_t end = before ? (size_t)before->output_start + before->output_length : 0;
    if (!plan->output)
        end = keep_own_text(cut, sql, end);
    while (cut->hole_count && cut->holes[cut->hole_count - 1].offset >= end)
        cut->hole_count--;
    Error *kept = arena_copy(&cut->arena, error, sizeof *error);
    kept->position = 0;
    end_with_error(cut, cut->output, end, kept);
    return cut;
}

int plan_position(const Plan *plan, const char *sql, const char *const *values, int position) {
    if (!plan->output || position < 1)
        return position;
    Skeleton skeleton = {0};
    Buf sent = {0};
    size_t length = strlen(sql);
    bool is_other_text = strcmp(sql, plan->source) != 0;
    if (is_other_text || plan->hole_count)
        skeleton_scan(&skeleton, sql);
    plan_render(plan, sql, length, &skeleton, values, &sent);
    long offset = (long)text_utf8_skip(sent.data, sent.length, (size_t)position - 1);
    offset = follow_spans(plan, unfill_holes(plan, &skeleton, values, offset));
    if (offset >= 0 && is_other_text)
        offset = refill_literals(plan, &skeleton, offset);
    buf_free(&sent);
    skeleton_free(&skeleton);
    return offset < 0 || (size_t)offset > length ? 0
                                                 : (int)text_utf8_count(sql, (size_t)offset) + 1;
}
