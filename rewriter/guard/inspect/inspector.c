#include "rewriter/guard/inspect/inspector.h"

#include "base/text.h"

#include "sql/parse/message.h"
#include <string.h>

const char SETTING_DEFAULT[] = "default";

const ProtobufCMessage *inspector_unwrap(const PgQuery__Node *node) {
    return message_unwrap((const ProtobufCMessage *)node);
}

bool inspector_keeps_text(Inspector *inspector, const PgQuery__TypeCast *cast) {
    const PgQuery__TypeName *type = cast->type_name;
    PgQuery__Node *const *last = type->names + type->n_names - 1;
    return type->n_typmods == 0 && type->n_array_bounds == 0 &&
           text_among(inspector_text(inspector, *last), "text varchar") &&
           (type->n_names == 1 || text_equal(inspector_text(inspector, last[-1]), "pg_catalog"));
}

const char *inspector_text(Inspector *inspector, const PgQuery__Node *node) {
    if (NODE_IS(node, STRING))
        return node->string->sval;
    if (NODE_IS(node, INTEGER))
        return arena_printf(inspector->arena, "%d", node->integer->ival);
    if (NODE_IS(node, TYPE_CAST) && inspector_keeps_text(inspector, node->type_cast))
        return inspector_text(inspector, node->type_cast->arg);
    if (!NODE_IS(node, A_CONST))
        return NULL;
    if (node->a_const->val_case == PG_QUERY__A__CONST__VAL_IVAL)
        return arena_printf(inspector->arena, "%d", node->a_const->ival->ival);
    return node->a_const->val_case == PG_QUERY__A__CONST__VAL_SVAL ? node->a_const->sval->sval
                                                                   : NULL;
}

Reference *inspector_add(Inspector *inspector, ReferenceKind kind, const char *name, int position) {
    Reference *reference = ARENA_NEW(inspector->arena, Reference);
    *reference = (Reference){.kind = kind, .name = name ? name : "", .position = position};
    vec_push(inspector->arena, &inspector->out->references, reference);
    if (kind == REFERENCE_RELATION)
        vec_push(inspector->arena, &inspector->out->relations, reference);
    return reference;
}

Reference *inspector_add_dotted(Inspector *inspector, ReferenceKind kind,
                                PgQuery__Node *const *names, size_t count, int position) {
    const char *name = count > 0 ? inspector_text(inspector, names[count - 1]) : NULL;
    Reference *reference = inspector_add(inspector, kind, name, position);
    reference->schema = count > 1 ? inspector_text(inspector, names[count - 2]) : NULL;
    return reference;
}

Reference *inspector_add_relation(Inspector *inspector, const PgQuery__RangeVar *relation) {
    Reference *reference =
        inspector_add(inspector, REFERENCE_RELATION, relation->relname, relation->location);
    reference->schema = relation->schemaname[0] ? relation->schemaname : NULL;
    reference->temporary = relation->relpersistence[0] == 't';
    return reference;
}

Reference *inspector_use_relation(Inspector *inspector, const PgQuery__RangeVar *relation,
                                  Access access) {
    Reference *reference = inspector_add_relation(inspector, relation);
    reference->access = access;
    *map_place(inspector->arena, &inspector->classified, &relation, sizeof relation) = reference;
    return reference;
}

void inspector_note_changed_name(Inspector *inspector, const char *name) {
    inspector->out->change.effects |= SESSION_DEFINES;
    vec_push(inspector->arena, &inspector->out->change.names, name);
}

Reference *inspector_change_relation(Inspector *inspector, const PgQuery__RangeVar *relation,
                                     Access access) {
    inspector_note_changed_name(inspector, relation->relname);
    return inspector_use_relation(inspector, relation, access);
}

Reference *inspector_add_setting(Inspector *inspector, const char *name, const char *value) {
    Reference *reference = inspector_add(inspector, REFERENCE_SETTING, name, -1);
    reference->value = value;
    if (strchr(reference->name, '.'))
        vec_push(inspector->arena, &inspector->out->change.settings,
                 text_lower(inspector->arena, name));
    return reference;
}
