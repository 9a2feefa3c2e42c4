#include "rewriter/enforce/write/rules.h"

typedef struct Ruled {
    const Query *write;
    bool for_each_row; // its WHERE mentions the target
    const Range *from; // the first item of its FROM or USING, or NULL
} Ruled;

static Ruled form_of(Enforcer *e, const Query *write) {
    return (Ruled){write, walk_mentions(write->where, VEC_OF(e->arena, write->target)),
                   write->from.count ? write->from.items[0] : NULL};
}

Vec rules_note(Enforcer *e, Query *statement) {
    Vec noted = {0}, writes = enforcer_writes(e, statement);
    VEC_EACH (const Query, write, writes) {
        const Relation *table = write->target->relation;
        Ruled form = form_of(e, write);
        if ((write->kind == QUERY_UPDATE && table->has_update_rule) ||
            (write->kind == QUERY_DELETE && table->has_delete_rule))
            vec_push(e->arena, &noted, arena_copy(e->arena, &form, sizeof form));
    }
    return noted;
}

void rules_check(Enforcer *e, Vec noted) {
    VEC_EACH (const Ruled, before, noted) {
        Ruled after = form_of(e, before->write);
        // A stage takes the place of FROM, and keeps only one of the rows that match a target row.
        if (after.for_each_row != before->for_each_row ||
            (before->from && after.from != before->from))
            error_refuse(
                e->error,
                "Pick the rows with a WHERE on the table's own columns, and no FROM or USING.",
                "a policy would change how often the rule on \"%s\" runs",
                before->write->target->relation->name);
    }
}
