#include "rewriter/guard/resolve/overload.h"

#include "base/text.h"
#include "rewriter/guard/lists/builtin.h"
#include "sql/tree/tree.h"

// Values of pg_type.typcategory.
enum {
    CATEGORY_COMPOSITE = 'C',
    CATEGORY_NUMBER = 'N',
    CATEGORY_PSEUDO = 'P',
    CATEGORY_STRING = 'S',
};

static char category_of(const Type *type) {
    return type ? type->category : '\0';
}

static char category_at(const Routine *routine, int index) {
    return index < routine->arguments.count ? category_of(routine->arguments.items[index]) : '\0';
}

bool overload_fits(const Inspection *inspection, const Reference *call, const Routine *routine) {
    if (!routine->result) // another engine's function, known by its name alone
        return call->kind == REFERENCE_CALL;
    if (call->kind != REFERENCE_CALL && builtin_is_uncallable(routine))
        return false;
    char first = category_at(routine, 0);
    bool takes_row = first == CATEGORY_COMPOSITE || first == CATEGORY_PSEUDO || routine->variadic;
    if (call->kind == REFERENCE_ROW_FIELD && !inspection->has_scalar_ranges && !takes_row)
        return false;
    return call->arguments >= routine->arguments.count - routine->optional &&
           (call->arguments <= routine->arguments.count || routine->variadic);
}

// Guesses a column's type category from the statement's relations that have a column of this name.
// Returns 0 if none has one, or they disagree.
static char guess_column(const Catalog *catalog, const Inspection *inspection, const char *name) {
    char category = '\0';
    VEC_EACH (const Reference, reference, inspection->relations) {
        Vec relations = catalog_relations_named(catalog, reference->name);
        VEC_EACH (const Relation, relation, relations) {
            int index = tree_find_column(relation, name);
            if (index < 0)
                continue;
            char found = category_of(((const Column *)relation->columns.items[index])->type);
            if (category && found != category)
                return '\0';
            category = found;
        }
    }
    return category;
}

static char guess(const Catalog *catalog, const Inspection *inspection, const Operand *operand) {
    if (operand->kind == OPERAND_COLUMN)
        return guess_column(catalog, inspection, operand->name);
    if (operand->kind == OPERAND_CAST) {
        const TypeDefinition *type = catalog_type(catalog, "pg_catalog", operand->name);
        return type ? category_of(type->type) : '\0';
    }
    return operand->kind == OPERAND_NUMBER ? CATEGORY_NUMBER : '\0';
}

bool overload_is_unlikely(const Catalog *catalog, const Inspection *inspection,
                          const Reference *call, const Routine *routine, Vec overloads) {
    VEC_EACH (const Operand, operand, call->operands) {
        char wanted = category_at(routine, operand_at), given = guess(catalog, inspection, operand);
        // A string of unknown type is taken as text wherever some overload takes text.
        VEC_EACH (const Routine, other, overloads)
            if (operand->kind == OPERAND_STRING &&
                category_at(other, operand_at) == CATEGORY_STRING)
                given = CATEGORY_STRING;
        if (given && wanted && given != wanted && wanted != CATEGORY_PSEUDO && !routine->variadic)
            return true;
    }
    return false;
}

bool overload_takes_row(const Routine *routine) {
    return category_at(routine, 0) == CATEGORY_COMPOSITE;
}

bool overload_shares_types(const Routine *routine) {
    VEC_EACH (const Type, type, routine->arguments)
        if (routine->arguments.count > 1 && category_of(type) == CATEGORY_PSEUDO &&
            !text_equal(type->name, "any"))
            return true;
    return false;
}

static bool is_hidden(const Routine *routine, Vec earlier) {
    VEC_EACH (const Routine, other, earlier) {
        bool same = other->arguments.count == routine->arguments.count;
        VEC_EACH (const Type, type, routine->arguments)
            same = same && type_same(type, other->arguments.items[type_at]);
        if (same)
            return true;
    }
    return false;
}

Vec overload_visible(Arena *arena, Vec overloads, Vec path) {
    Vec visible = {0};
    VEC_EACH (const char, schema, path)
        VEC_EACH (const Routine, routine, overloads)
            if (text_equal(routine->schema, schema) && !is_hidden(routine, visible))
                vec_push(arena, &visible, routine);
    return visible;
}

// Whether a built-in operator of the same name takes these types, or any types if `right` is NULL.
static bool has_builtin(const Catalog *catalog, const Operator *own, const Type *left,
                        const Type *right) {
    Vec namesakes = catalog_operators_named(catalog, own->name);
    VEC_EACH (const Operator, other, namesakes)
        if (other->builtin && !other->left == !own->left &&
            (!right ||
             (type_same(other->right, right) && (!other->left || type_same(other->left, left)))))
            return true;
    return false;
}

bool overload_has_builtin_namesake(const Catalog *catalog, const Operator *own) {
    return has_builtin(catalog, own, NULL, NULL);
}

bool overload_operator_is_visible(const Catalog *catalog, const Operator *own, Vec path) {
    int place = vec_find_text(path, own->schema);
    // A path that does not list pg_catalog searches it first, which the index -1 reflects.
    return place >= 0 && (place <= vec_find_text(path, "pg_catalog") ||
                          !has_builtin(catalog, own, own->left, own->right));
}

// Whether the administrator made an automatic cast from a built-in type to this one.
static bool is_cast_to(const Catalog *catalog, const Type *type) {
    Vec casts = catalog_casts(catalog);
    VEC_EACH (const Cast, cast, casts)
        if (cast->automatic && text_equal(cast->source->schema, "pg_catalog") &&
            type_same(cast->target, type_base(type)))
            return true;
    return false;
}

static bool rejects_number(const Catalog *catalog, const Operand *operand, const Type *type) {
    return operand->kind == OPERAND_NUMBER && type && type->category != CATEGORY_NUMBER &&
           type->category != CATEGORY_PSEUDO && !is_cast_to(catalog, type);
}

bool overload_rejects_number(const Catalog *catalog, const Reference *use, const Operator *own) {
    return use->operands.count == 2 &&
           (rejects_number(catalog, use->operands.items[0], own->left) ||
            rejects_number(catalog, use->operands.items[1], own->right));
}

static bool is_user_type(const Catalog *catalog, const Type *type) {
    const TypeDefinition *definition = catalog_definition(catalog, type);
    return definition && !definition->builtin;
}

// Whether a value can have this type only by coming from a column, a cast or a function. That holds
// if no built-in value converts to it automatically, and the backend would rather read a literal as
// text.
static bool is_distinct_type(const Catalog *catalog, const Type *type) {
    return is_user_type(catalog, type) && !type->base && type->category != CATEGORY_STRING &&
           !is_cast_to(catalog, type);
}

Vec overload_routine_needs(const Catalog *catalog, const Routine *routine, Vec overloads) {
    if (routine->builtin)
        return (Vec){0};
    bool needs = false;
    VEC_EACH (const Routine, other, overloads)
        needs |= other->builtin && text_equal(other->schema, "pg_catalog");
    VEC_EACH (const Type, type, routine->arguments)
        needs &= is_distinct_type(catalog, type);
    return needs && routine->optional == 0 ? routine->arguments : (Vec){0};
}

Vec overload_operator_needs(Arena *arena, const Catalog *catalog, const Operator *own) {
    const Type *operands[] = {own->left, own->right}, *ordinary = NULL;
    Vec types = {0};
    for (size_t i = 0; i < COUNT_OF(operands); i++) {
        if (is_user_type(catalog, operands[i]))
            vec_push(arena, &types, operands[i]);
        if (operands[i] && !is_distinct_type(catalog, operands[i]))
            ordinary = operands[i]->category == CATEGORY_STRING ? type_builtin(arena, "text")
                                                                : type_base(operands[i]);
    }
    // Next to a value of an ordinary type, a literal takes that type if a built-in operator accepts
    // it. Without such a built-in, this operator could be chosen for a literal.
    return has_builtin(catalog, own, ordinary, ordinary) ? types : (Vec){0};
}
