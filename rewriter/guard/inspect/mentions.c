#include "rewriter/guard/inspect/mentions.h"

#include "base/text.h"
#include "sql/parse/message.h"
#include "sql/tree/tree.h"

// Adds the messages of one kind, at any depth, to `found`.
static void collect(Arena *arena, const ProtobufCMessage *message,
                    const ProtobufCMessageDescriptor *kind, Vec *found) {
    message = message_unwrap(message);
    if (!message)
        return;
    if (message->descriptor == kind)
        vec_push(arena, found, message);
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        Messages children = message_children(message, &message->descriptor->fields[i]);
        for (size_t j = 0; j < children.count; j++)
            collect(arena, children.items[j], kind, found);
    }
}

static Vec find_all(Arena *arena, const Inspection *inspection,
                    const ProtobufCMessageDescriptor *kind) {
    Vec found = {0};
    VEC_EACH (const ProtobufCMessage, tree, inspection->trees)
        collect(arena, tree, kind, &found);
    return found;
}

// ---- Columns

static const char *name_in(const PgQuery__Node *node) {
    return NODE_IS(node, STRING) ? node->string->sval : NULL;
}

// Adds a name under which the relation's rows can be reached. Returns false if the alias also
// renames columns.
static bool add_alias(Arena *arena, const PgQuery__Alias *alias, Vec *names) {
    if (alias)
        vec_push(arena, names, alias->aliasname);
    return !alias || alias->n_colnames == 0;
}

static bool joins_on(const PgQuery__JoinExpr *join, const char *column) {
    for (size_t i = 0; i < join->n_using_clause; i++)
        if (text_equal(name_in(join->using_clause[i]), column))
            return true;
    return join->is_natural;
}

// `t.f` is a call with the whole row unless f is a column.
static bool may_read(const PgQuery__ColumnRef *use, Vec ranges, const Relation *relation,
                     const char *column) {
    const char *last = name_in(use->fields[use->n_fields - 1]);
    const char *range = use->n_fields > 1 ? name_in(use->fields[use->n_fields - 2]) : NULL;
    if (last && vec_find_text(ranges, last) >= 0)
        return true;
    if (!range)
        return !last || text_equal(last, column);
    return vec_find_text(ranges, range) >= 0 &&
           (!last || text_equal(last, column) || tree_find_column(relation, last) < 0);
}

bool mentions_column(Arena *arena, const Inspection *inspection, const Relation *relation,
                     const char *column) {
    Vec tables = find_all(arena, inspection, &pg_query__range_var__descriptor);
    Vec joins = find_all(arena, inspection, &pg_query__join_expr__descriptor);
    Vec uses = find_all(arena, inspection, &pg_query__column_ref__descriptor);
    Vec ranges = VEC_OF(arena, relation->name);
    VEC_EACH (const PgQuery__RangeVar, table, tables)
        if (text_equal(table->relname, relation->name) && !add_alias(arena, table->alias, &ranges))
            return true;
    VEC_EACH (const PgQuery__JoinExpr, join, joins)
        if (joins_on(join, column) || !add_alias(arena, join->alias, &ranges))
            return true;
    VEC_EACH (const PgQuery__ColumnRef, use, uses)
        if (may_read(use, ranges, relation, column))
            return true;
    return false;
}

// ---- Parameters

static int parameter_number(Inspector *inspector, const PgQuery__Node *node) {
    while (NODE_IS(node, TYPE_CAST) && inspector_keeps_text(inspector, node->type_cast))
        node = node->type_cast->arg;
    return NODE_IS(node, PARAM_REF) ? node->param_ref->number : 0;
}

int mentions_setting_parameter(Inspector *inspector, const PgQuery__Node *node) {
    int number = parameter_number(inspector, node), others = 0;
    if (number <= 0)
        return 0;
    Vec uses = find_all(inspector->arena, inspector->out, &pg_query__param_ref__descriptor);
    Vec calls = find_all(inspector->arena, inspector->out, &pg_query__func_call__descriptor);
    VEC_EACH (const PgQuery__ParamRef, use, uses)
        others += use->number == number;
    VEC_EACH (const PgQuery__FuncCall, call, calls) {
        const char *name = name_in(call->funcname[call->n_funcname - 1]);
        size_t texts = text_equal(name, "set_config") ? 2 : text_equal(name, "current_setting");
        for (size_t i = 0; i < texts && i < call->n_args; i++)
            others -= parameter_number(inspector, call->args[i]) == number;
    }
    return others == 0 ? number : 0;
}
