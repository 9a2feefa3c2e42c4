#include "rewriter/verify/history.h"

#include "base/text.h"
#include "sql/catalog/name.h"
#include "sql/tree/walk.h"

typedef struct Reached {
    Arena *arena;
    Vec scanned, written; // of Relation
} Reached;

static WalkStep note_scan(Range **place, void *data) {
    Reached *reached = data;
    const Range *range = *place;
    if (range->kind == RANGE_TABLE && !range->in_constraint)
        vec_push_unique(reached->arena, &reached->scanned, range->relation);
    return WALK_INTO;
}

static WalkStep note_write(Query *query, void *data) {
    Reached *reached = data;
    if (query->target)
        vec_push_unique(reached->arena, &reached->written, query->target->relation);
    return WALK_INTO;
}

static bool descends_from(const Relation *relation, const Relation *ancestor) {
    VEC_EACH (const Relation, parent, relation->parents)
        if (descends_from(parent, ancestor))
            return true;
    return relation == ancestor;
}

static bool shares_rows(const Relation *named, Vec relations, Vec but) {
    VEC_EACH (const Relation, relation, relations)
        if (!vec_has(but, relation) &&
            (descends_from(relation, named) || descends_from(named, relation)))
            return true;
    return false;
}

static bool is_reported(Vec reported, const char *name) {
    VEC_EACH (const Tracked, tracked, reported)
        if (text_equal(tracked->relation, name))
            return true;
    return false;
}

// A rewrite may scan the target of a write on its own account, so such a scan proves no read.
bool history_verify(Arena *arena, const PolicySet *policies, Statement *statement,
                    const StepHistory *history, Error *error) {
    if (statement->wrapper == WRAPPER_EXPLAIN)
        return true;
    Reached reached = {.arena = arena};
    bool walked = false;
    Vec relations = policy_set_relations(policies);
    VEC_EACH (const NamedRelation, named, relations) {
        if (!named->relation || !(named->reads.longest || named->writes.longest))
            continue;
        if (!walked)
            walk_query(&(Walker){.range = note_scan, .query = note_write, .data = &reached},
                       statement->query);
        walked = true;
        const char *name = name_display(arena, named->schema, named->name);
        bool unmarked = named->reads.longest && !is_reported(history->marks, name) &&
                        shares_rows(named->relation, reached.scanned, reached.written);
        bool uncounted = named->writes.longest && !is_reported(history->counts, name) &&
                         shares_rows(named->relation, reached.written, (Vec){0});
        if (unmarked || uncounted)
            return error_refuse(
                error, "Ask in another way, and report the statement as a fault of pgweir.",
                "the rewritten statement failed verification: a %s %s would leave no history",
                unmarked ? "read of" : "write to", name);
    }
    return true;
}
