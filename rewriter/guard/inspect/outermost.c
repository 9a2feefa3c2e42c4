#include "rewriter/guard/inspect/outermost.h"

enum {
    CURSOR_OPTION_HOLD = 0x20 // PostgreSQL's CURSOR_OPT_HOLD
};

static const PgQuery__RangeVar *target_of(const PgQuery__Node *node) {
    if (NODE_IS(node, PREPARE_STMT))
        return target_of(node->prepare_stmt->query);
    if (NODE_IS(node, INSERT_STMT))
        return node->insert_stmt->relation;
    if (NODE_IS(node, UPDATE_STMT))
        return node->update_stmt->relation;
    if (NODE_IS(node, DELETE_STMT))
        return node->delete_stmt->relation;
    if (NODE_IS(node, MERGE_STMT))
        return node->merge_stmt->relation;
    return NODE_IS(node, COPY_STMT) && node->copy_stmt->is_from ? node->copy_stmt->relation : NULL;
}

static void note_cursor(Inspection *out, const PgQuery__Node *node) {
    if (NODE_IS(node, DECLARE_CURSOR_STMT)) {
        out->cursor = node->declare_cursor_stmt->portalname;
        out->cursor_use =
            node->declare_cursor_stmt->options & CURSOR_OPTION_HOLD ? CURSOR_HELD : CURSOR_OPENED;
    } else if (NODE_IS(node, FETCH_STMT)) {
        out->cursor = node->fetch_stmt->portalname;
        out->cursor_use = CURSOR_FETCHED;
    } else if (NODE_IS(node, CLOSE_PORTAL_STMT)) {
        const char *name = node->close_portal_stmt->portalname;
        out->cursor = name[0] ? name : NULL;
        out->cursor_use = CURSOR_CLOSED;
    } else if (NODE_IS(node, DISCARD_STMT) &&
               node->discard_stmt->target == PG_QUERY__DISCARD_MODE__DISCARD_ALL) {
        out->cursor_use = CURSOR_CLOSED;
    }
}

void outermost_inspect(Inspector *inspector, const PgQuery__Node *statement) {
    Inspection *out = inspector->out;
    const PgQuery__RangeVar *target = target_of(statement);
    // An upsert or a MERGE has several references to its target.
    VEC_EACH (Reference, reference, out->relations)
        reference->in_tag = target && reference->position == target->location;
    out->only_plans = NODE_IS(statement, EXPLAIN_STMT) && !out->analyzes;
    note_cursor(out, statement);
}

const PgQuery__RangeVar *outermost_view_base(const Inspection *view) {
    const PgQuery__Node *node = view->trees.count == 1 ? view->trees.items[0] : NULL;
    const PgQuery__SelectStmt *select = NODE_IS(node, SELECT_STMT) ? node->select_stmt : NULL;
    if (!select || select->with_clause || select->n_from_clause != 1 ||
        !NODE_IS(select->from_clause[0], RANGE_VAR))
        return NULL;
    return select->from_clause[0]->range_var;
}
