#include "proxy/plan/freshness.h"

#include "sql/catalog/shard.h"

// Up to these sizes, a check of the whole catalog is quick, and brings everything up to date.
enum {
    MAX_RELATIONS_TO_CHECK = 500,
    MAX_POLICIES_TO_CHECK = 1000,
};

enum {
    MAX_UPDATES = 3 // for one message; then the whole catalog is checked
};

// Citus hides its shards from pg_class, so a survey would take one for a name that does not exist.
static bool is_better_than_whole_check(const Snapshot *snapshot) {
    return !shard_catalog_exists(snapshot->catalog) &&
           (catalog_stamp_count(snapshot->catalog) > MAX_RELATIONS_TO_CHECK ||
            library_count(snapshot->served->library) > MAX_POLICIES_TO_CHECK);
}

static bool start(Freshness *freshness, const Snapshot *snapshot, const SurveyNames *names) {
    if (freshness->failed || !catalog_stamp_count(snapshot->catalog))
        return false;
    freshness->survey = survey_new(&freshness->arena, snapshot->catalog, names);
    freshness->answered = false;
    return true;
}

static bool has_all(const Map *map, Vec names) {
    VEC_EACH (const char, name, names)
        if (!map_get(map, name))
            return false;
    return true;
}

bool freshness_check_known(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts) {
    SurveyNames names = {.relations = doubts->names.relations, .schemas = doubts->names.schemas};
    return has_all(&freshness->same, names.relations) || start(freshness, snapshot, &names);
}

bool freshness_check_unknown(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts) {
    return !freshness->updates && !doubts->beyond_survey && is_better_than_whole_check(snapshot) &&
           start(freshness, snapshot, &doubts->names);
}

static void want(Freshness *freshness, const Snapshot *snapshot, const SurveyNames *names) {
    Arena *arena = &freshness->arena;
    freshness->wanted = (Vec){0};
    if (freshness->updates >= MAX_UPDATES || !is_better_than_whole_check(snapshot))
        return;
    Vec all = vec_copy(arena, names->relations);
    vec_extend(arena, &all, names->unknown);
    VEC_EACH (const char, name, all)
        vec_push(arena, &freshness->wanted, arena_strdup(arena, name));
}

void freshness_want(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts) {
    want(freshness, snapshot, doubts->beyond_survey ? &(SurveyNames){0} : &doubts->names);
}

static void note_current(Freshness *freshness, const char *name) {
    map_put(&freshness->arena, &freshness->same, name, freshness);
    map_put(&freshness->arena, &freshness->same_everywhere, name, freshness);
    map_put(&freshness->arena, &freshness->updated, name, freshness);
}

void freshness_updated(Freshness *freshness) {
    freshness->updates++;
    VEC_EACH (const char, name, freshness->wanted)
        note_current(freshness, name);
}

// Returns false if the catalog is wrong about a name in a way that matters.
static bool judge_unknown(Freshness *freshness, const Survey *survey, const Snapshot *snapshot,
                          Session *session) {
    VEC_EACH (const char, name, survey_names(survey)->unknown) {
        SurveyVerdict verdict = survey_compare(survey, snapshot->catalog, name);
        if (verdict == SURVEY_PLAIN && rewriter_ignores(snapshot->rewriter, name))
            session_borrow(session, name);
        else if (verdict != SURVEY_SAME)
            return false;
        map_put(&freshness->arena, &freshness->same, name, freshness);
        map_put(&freshness->arena, &freshness->same_everywhere, name, freshness);
    }
    return true;
}

FreshnessResult freshness_judge(Freshness *freshness, const Snapshot *snapshot, Session *session) {
    const Survey *survey = freshness->survey;
    freshness->survey = NULL;
    freshness->failed = !freshness->answered || !catalog_stamp_count(snapshot->catalog);
    if (freshness->failed)
        return FRESHNESS_CURRENT;
    freshness->surveys++;
    freshness->judged = survey;
    want(freshness, snapshot, survey_names(survey));
    if (!judge_unknown(freshness, survey, snapshot, session))
        return FRESHNESS_OUTDATED;
    SurveyNames changed = {0};
    VEC_EACH (const char, name, survey_names(survey)->relations) {
        if (map_get(&freshness->same_everywhere, name) ||
            survey_compare(survey, snapshot->catalog, name) == SURVEY_SAME)
            map_put(&freshness->arena, &freshness->same, name, freshness);
        else if (rewriter_ignores(snapshot->rewriter, name))
            vec_push(&freshness->arena, &changed.unknown, name); // it may be a plain table
        else
            return FRESHNESS_OUTDATED;
    }
    if (!changed.unknown.count)
        return FRESHNESS_CURRENT;
    return is_better_than_whole_check(snapshot) && start(freshness, snapshot, &changed)
               ? FRESHNESS_UNCLEAR
               : FRESHNESS_OUTDATED;
}

bool freshness_agrees(Freshness *freshness, const Snapshot *snapshot) {
    const Survey *survey = freshness->judged;
    if (!survey || !catalog_stamp_count(snapshot->catalog))
        return false;
    Vec names = vec_copy(&freshness->arena, survey_names(survey)->relations);
    vec_extend(&freshness->arena, &names, survey_names(survey)->unknown);
    VEC_EACH (const char, name, names)
        if (survey_compare(survey, snapshot->catalog, name) != SURVEY_SAME)
            return false;
    VEC_EACH (const char, name, names)
        map_put(&freshness->arena, &freshness->same, name, freshness);
    return true;
}

bool freshness_settles(const Freshness *freshness, const Doubts *doubts) {
    if (freshness->updates) // a survey is less exact
        return !doubts->beyond_survey && has_all(&freshness->updated, doubts->names.relations) &&
               has_all(&freshness->updated, doubts->names.unknown);
    return freshness->surveys && !doubts->beyond_survey &&
           has_all(&freshness->same, doubts->names.relations) &&
           has_all(&freshness->same_everywhere, doubts->names.unknown);
}

void freshness_clear(Freshness *freshness) {
    if (!freshness->arena.bytes) // as for nearly every message
        return;
    arena_free(&freshness->arena);
    *freshness = (Freshness){0};
}
