// The subject of a ticket: one run of a statement, as an approver sees it and as it must come
// again. Two runs have the same key if they have the same text, parameters, relations and claims.
// The rows are not part of it: the statement itself compares those, by their digest.
#pragma once

#include "proxy/identity/jwt.h"
#include "proxy/net/wire.h"
#include "proxy/plan/plan.h"
#include "proxy/state/tickets.h"

enum {
    SUBJECT_MAX_BYTES = 1 << 20 // of the text and the parameters together
};

typedef struct Slice {
    const char *bytes; // NULL for a null parameter
    size_t length;
} Slice;

typedef struct SubjectParameter {
    Slice value;
    bool is_binary;
    uint32_t declared, described; // its type by the client's Parse, and by the backend; or 0
} SubjectParameter;

typedef struct Subject {
    const PlanStep *running; // it has `asks`
    Slice text;
    Slice prepared; // for an EXECUTE, the text of what it runs; else empty
    Vec parameters; // of SubjectParameter
    Jwt *token;     // or NULL
} Subject;

// Reads the statements of a Query, without the white space round them. Start with only `at` set.
typedef struct TextCursor {
    const char *at;
    int index;
} TextCursor;

// Call it with rising indexes.
Slice subject_next_text(TextCursor *cursor, int index);

size_t subject_size(const Subject *subject);
const char *subject_key(Arena *arena, const Subject *subject);
// Fills in all that a new ticket says of it. `violated` is the name of the policy that stopped it.
void subject_describe(Arena *arena, const Subject *subject, const Snapshot *snapshot,
                      const char *violated, Ticket *ticket);

// What a ticket keeps as its `policy_key`: for a statement's policies, and for those of a ticket as
// they are in `library`.
const char *subject_policy_key(Arena *arena, const PlanStep *running);
const char *subject_policy_key_now(Arena *arena, const Ticket *ticket, const Library *library);
