#include "proxy/relay/verdicts.h"

#include "base/text.h"
#include "proxy/observe/observed.h"

#include <string.h>

static void add(LetterSet *set, int place) {
    set->words[place / 64] |= (uint64_t)1 << (place % 64);
}

static bool has(const LetterSet *set, int place) {
    return set->words[place / 64] >> (place % 64) & 1;
}

static void unite(LetterSet *set, const LetterSet *other) {
    for (size_t i = 0; i < COUNT_OF(set->words); i++)
        set->words[i] |= other->words[i];
}

void verdicts_note(Verdicts *verdicts, const char *letters, int count) {
    for (int i = 0; i < count; i++)
        if (letters[i] == OBSERVATION_VIOLATES[0])
            add(&verdicts->seen.violated, i);
        else if (letters[i] != OBSERVATION_PASSES[0])
            add(&verdicts->seen.unsettled, i);
}

static Observed result_of(const ObservedPolicy *policy, const Seen *seen, VerdictsEnd end) {
    if (policy->letter == OBSERVATION_NO_LETTER)
        return policy->result;
    if (has(&seen->violated, policy->letter))
        return OBSERVED_VIOLATED;
    return end == VERDICTS_FAILED || has(&seen->unsettled, policy->letter) ? OBSERVED_UNKNOWN
                                                                           : OBSERVED_PASSED;
}

static void count(const Observation *observation, const Seen *seen, VerdictsEnd end) {
    for (int i = 0; i < observation->count; i++)
        observed_count(observation->policies[i].name,
                       result_of(&observation->policies[i], seen, end));
}

static void describe(const Observation *observation, const Seen *seen, VerdictsEnd end, Buf *json) {
    for (int i = 0; i < observation->count; i++) {
        const ObservedPolicy *policy = &observation->policies[i];
        buf_add_char(json, i ? ',' : '{');
        buf_add_json(json, policy->name, strlen(policy->name));
        buf_printf(json, ":\"%s\"", observation_word(result_of(policy, seen, end)));
    }
    buf_add_char(json, '}');
}

static void forget_held(Verdicts *verdicts) {
    command_release(verdicts->held_command);
    arena_free(&verdicts->held_arena);
    verdicts->held_command = NULL;
    verdicts->held = NULL;
}

void verdicts_flush(Verdicts *verdicts) {
    if (!verdicts->held)
        return;
    count(verdicts->held, &verdicts->held_seen, VERDICTS_SUSPENDED);
    forget_held(verdicts);
}

void verdicts_end(Verdicts *verdicts, const Pending *pending, const Observation *observation,
                  VerdictsEnd end, Buf *json) {
    if (verdicts->held && pending->resumes_portal && pending->command == verdicts->held_command) {
        unite(&verdicts->seen.violated, &verdicts->held_seen.violated);
        unite(&verdicts->seen.unsettled, &verdicts->held_seen.unsettled);
        forget_held(verdicts);
    }
    verdicts_flush(verdicts);
    if (!observation)
        return;
    if (json)
        describe(observation, &verdicts->seen, end, json);
    if (end == VERDICTS_SUSPENDED) {
        verdicts->held_command = command_retain(pending->command);
        verdicts->held = observation_copy(&verdicts->held_arena, observation);
        verdicts->held_seen = verdicts->seen;
    } else {
        count(observation, &verdicts->seen, end);
    }
    verdicts->seen = (Seen){0};
}

void verdicts_forgo(Command *command) {
    const PlanStep *step = command_step(command, 0);
    if (step && step->step.observation && step->step.observation->letters)
        command->without_verdicts = command->absent = true;
}
