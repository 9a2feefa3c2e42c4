// Turns each row of the catalog's queries into an object. Each section has an add_ function, which
// reads the columns in the order that query.c selects them.
#include "sql/catalog/rows.h"

#include "base/map.h"
#include "base/text.h"
#include "sql/catalog/changes.h"
#include "sql/catalog/contents.h"
#include "sql/catalog/name.h"
#include "sql/catalog/users.h"

#include <stdlib.h>
#include <string.h>

enum {
    FIRST_USER_OID = 16384,
    INTERVAL_ANY_PRECISION = 0xffff,
};

typedef const char *const *Row;

// A row of pg_type. Its Type is made on demand, because its `part` (the element, base type or
// subtype) may arrive in a later row.
typedef struct TypeRow {
    TypeDefinition *definition;
    char category, form; // typcategory; typtype, or 'a' for an array
    bool ordered;
    const char *part, *modifier, *formatted;
} TypeRow;

struct CatalogRows {
    Arena *arena, scratch;
    Catalog *catalog;
    bool for_session;
    bool misfit; // a row of an update needs what is missing, or would change what is shared
    Map relations, types, routines; // by OID; only those that these rows have made
};

static bool is_true(const char *value) {
    return value && value[0] == 't';
}

static uint32_t oid_of(const char *text) {
    return (uint32_t)strtoul(text, NULL, 10);
}

static bool is_builtin(const char *oid) {
    return oid_of(oid) < FIRST_USER_OID;
}

static int number_of(const char *text) {
    return (int)strtol(text, NULL, 10);
}

static void *by_oid(const Map *map, const char *oid) {
    return oid ? map_get(map, oid) : NULL;
}

// Something is missing. A whole read skips that, since it is temporary or the like.
static void note_missing(CatalogRows *rows, const char *oid) {
    rows->misfit |= rows->catalog->generation > 0 && oid && oid_of(oid) != 0;
}

// These find what an earlier catalog has read, too.
static const Relation *any_relation(CatalogRows *rows, const char *oid) {
    const Relation *relation = by_oid(&rows->relations, oid);
    return relation ? relation : catalog_relation_of_oid(rows->catalog, oid_of(oid));
}

static const TypeDefinition *any_type(CatalogRows *rows, const char *oid) {
    const TypeDefinition *type = oid ? catalog_definition_of_oid(rows->catalog, oid_of(oid)) : NULL;
    if (!type)
        note_missing(rows, oid);
    return type;
}

static Vec split(Arena *arena, const char *text, const char *separators) {
    Vec parts = {0};
    while (*(text += strspn(text, separators))) {
        size_t length = strcspn(text, separators);
        vec_push(arena, &parts, arena_strndup(arena, text, length));
        text += length;
    }
    return parts;
}

// Returns the type with a column's modifiers, such as the 10 and 2 of numeric(10,2). They are read
// from format_type()'s text, except for an interval, whose fields are packed in the number.
static const Type *with_modifier(Arena *arena, const Type *plain, const char *modifier,
                                 const char *formatted) {
    const char *open = formatted ? strrchr(formatted, '(') : NULL;
    if (!plain || !formatted)
        return plain;
    Type *type = arena_copy(arena, plain, sizeof *plain);
    if (text_equal(type->schema, "pg_catalog") && text_equal(type->name, "interval")) {
        int packed = number_of(modifier), precision = packed & INTERVAL_ANY_PRECISION;
        type->modifiers = VEC_OF(arena, arena_printf(arena, "%d", packed >> 16));
        if (precision != INTERVAL_ANY_PRECISION)
            vec_push(arena, &type->modifiers, arena_printf(arena, "%d", precision));
    } else if (open) {
        type->modifiers = split(arena, arena_strndup(arena, open, strcspn(open, ")")), "(,");
    }
    return type;
}

static const Type *type_of(CatalogRows *rows, const char *oid) {
    TypeRow *row = by_oid(&rows->types, oid);
    if (!row || row->definition->type) {
        const TypeDefinition *known = row ? row->definition : any_type(rows, oid);
        return known ? known->type : NULL;
    }
    TypeDefinition *definition = row->definition;
    Type *type = ARENA_NEW(rows->arena, Type);
    *type = (Type){.schema = definition->schema, .name = definition->name, .ordered = row->ordered};
    definition->type = type;
    const Type *part = type_of(rows, row->part);
    if (part)
        vec_push(rows->arena, &definition->parts, part);
    if (part && row->form == 'a') {
        *type = (Type){.schema = part->schema, .name = part->name, .ordered = part->ordered};
        type->array = true;
        const TypeRow *element = by_oid(&rows->types, row->part);
        if (element && element->definition->relation)
            element->definition->array = definition;
    } else if (part && row->form == 'd') {
        type->base = type_base(with_modifier(rows->arena, part, row->modifier, row->formatted));
        type->ordered = part->ordered;
    }
    type->category = row->category;
    return type;
}

static void add_origin(CatalogRows *rows, Row row) {
    Vec path = name_split(rows->arena, rows->for_session ? row[2] : row[0], ',');
    if (!rows->for_session) {
        int user = vec_find_text(path, "$user");
        if (user >= 0)
            path.items[user] = arena_strdup(rows->arena, row[1]);
        if (vec_find_text(path, "pg_catalog") < 0)
            vec_insert(rows->arena, &path, 0, "pg_catalog");
    }
    catalog_origin(rows->catalog)->search_path = path;
}

static RelationKind kind_of(char relkind) {
    static const char LETTERS[] = "rpvmfSc"; // in the order of RelationKind
    const char *found = strchr(LETTERS, relkind);
    return found ? (RelationKind)(found - LETTERS) : RELATION_OTHER;
}

static void add_relation(CatalogRows *rows, Row row) {
    rows->misfit |= catalog_relation(rows->catalog, row[1], row[2]) != NULL;
    Relation *relation = catalog_add_relation(rows->catalog, row[1], row[2], kind_of(row[3][0]));
    double estimate = strtod(row[4], NULL);
    relation->oid = oid_of(row[0]);
    if (!rows->for_session) {
        relation->key = users_key(relation->oid, false);
        catalog_add_oid(rows->catalog, relation);
    }
    relation->builtin = is_builtin(row[0]);
    relation->rows = estimate > 0 ? estimate : 0;
    relation->row_security = is_true(row[5]);
    relation->security_barrier = is_true(row[6]);
    relation->security_invoker = is_true(row[8]);
    relation->has_rules = row[9] != NULL;
    relation->has_update_rule = row[9] && strchr(row[9], '2');
    relation->has_delete_rule = row[9] && strchr(row[9], '4');
    relation->has_instead_trigger = is_true(row[10]);
    relation->check_option = is_true(row[11]);
    relation->extension = arena_strdup(rows->arena, row[12]);
    if (row[7]) {
        size_t length = strlen(row[7]);
        bool ended = length > 0 && row[7][length - 1] == ';';
        relation->definition = arena_strndup(rows->arena, row[7], length - ended);
    } else if (relation->kind == RELATION_VIEW || relation->kind == RELATION_MATERIALIZED) {
        relation->incomplete = !relation->builtin;
    }
    map_put(&rows->scratch, &rows->relations, row[0], relation);
}

static void add_type(CatalogRows *rows, Row row) {
    rows->misfit |= catalog_type(rows->catalog, row[1], row[2]) != NULL;
    TypeRow *type = ARENA_NEW(&rows->scratch, TypeRow);
    *type = (TypeRow){
        .definition = catalog_add_type(rows->catalog, row[1], row[2], oid_of(row[0])),
        .category = row[3][0],
        .ordered = is_true(row[4]),
        .form = row[5][0],
        .part = arena_strdup(&rows->scratch, row[6]),
        .modifier = arena_strdup(&rows->scratch, row[7]),
        .formatted = arena_strdup(&rows->scratch, row[8]),
    };
    type->definition->default_sql = arena_strdup(rows->arena, row[10]);
    type->definition->collation_schema = arena_strdup(rows->arena, row[11]);
    type->definition->collation = arena_strdup(rows->arena, row[12]);
    type->definition->builtin = is_builtin(row[0]);
    type->definition->relation = by_oid(&rows->relations, row[9]);
    if (row[10])
        vec_push(rows->arena, &type->definition->checks, type->definition->default_sql);
    map_put(&rows->scratch, &rows->types, row[0], type);
}

static void add_column(CatalogRows *rows, Row row) {
    Relation *relation = by_oid(&rows->relations, row[0]);
    const TypeDefinition *type = any_type(rows, row[3]);
    if (!relation)
        return;
    Column *column =
        catalog_add_column(rows->catalog, relation, row[2],
                           with_modifier(rows->arena, type_of(rows, row[3]), row[4], row[5]));
    column->collation_schema = arena_strdup(rows->arena, row[6]);
    column->collation = arena_strdup(rows->arena, row[7]);
    column->number = number_of(row[1]);
    column->not_null = is_true(row[8]);
    column->identity = row[9][0];
    column->is_virtual = row[10][0] == 'v';
    if (row[10][0])
        column->generated_sql = arena_strdup(rows->arena, row[12]);
    else if (row[12])
        column->default_sql = arena_strdup(rows->arena, row[12]);
    else if (type)
        column->default_sql = type->default_sql;
    relation->incomplete |= is_true(row[11]) && !row[12];
}

static Column *column_numbered(const Relation *relation, int number) {
    VEC_EACH (Column, column, relation->columns)
        if (column->number == number)
            return column;
    return NULL;
}

static void add_key(CatalogRows *rows, Row row) {
    Relation *relation = by_oid(&rows->relations, row[0]);
    if (!relation)
        return;
    Vec numbers = split(&rows->scratch, row[1], " ");
    Key key = {.name = arena_strdup(rows->arena, row[5]), .primary = is_true(row[4])};
    numbers.count = number_of(row[2]);
    VEC_EACH (const char, number, numbers) {
        Column *column = column_numbered(relation, number_of(number));
        if (!column) // this part of the index is an expression
            return;
        column->indexed |= number_at == 0;
        vec_push(rows->arena, &key.columns, column);
    }
    if (is_true(row[3]))
        vec_push(rows->arena, &relation->keys, arena_copy(rows->arena, &key, sizeof key));
}

// Links two relations that point to each other.
static void add_tie(CatalogRows *rows, Row row) {
    Relation *from = by_oid(&rows->relations, row[1]), *to = by_oid(&rows->relations, row[2]);
    if (!from || !to) {
        note_missing(rows, row[2]);
    } else if (text_equal(row[0], "parent")) {
        vec_push(rows->arena, &from->parents, to);
        vec_push(rows->arena, &to->children, from);
    } else {
        from->owner = to;
        vec_push(rows->arena, from->kind == RELATION_SEQUENCE ? &to->sequences : &to->indexes,
                 from);
    }
}

static void add_link(CatalogRows *rows, Row row) {
    if (text_among(row[0], "parent owner")) {
        add_tie(rows, row);
        return;
    }
    Relation *from = by_oid(&rows->relations, row[1]);
    const Relation *to = any_relation(rows, row[2]);
    if (!from || !to) {
        note_missing(rows, row[2]);
        return;
    }
    users_add(rows->catalog, to->key, USE_DEPENDENT, from);
    if (text_equal(row[0], "reads"))
        vec_push(rows->arena, &from->reads, to);
    else if (text_equal(row[0], "rule"))
        vec_push(rows->arena, &from->rule_targets, to);
}

static void add_check(CatalogRows *rows, Row row) {
    Relation *relation = by_oid(&rows->relations, row[0]);
    const TypeRow *type = by_oid(&rows->types, row[1]);
    const char *sql = arena_strdup(rows->arena, row[2]);
    if (sql && (relation || type))
        vec_push(rows->arena, relation ? &relation->checks : &type->definition->checks, sql);
    else if (relation)
        relation->incomplete = true;
}

static void add_row_policy(CatalogRows *rows, Row row) {
    Relation *relation = by_oid(&rows->relations, row[0]);
    if (relation)
        vec_push(rows->arena, &relation->row_conditions, arena_strdup(rows->arena, row[1]));
}

static void add_routine(CatalogRows *rows, Row row) {
    Routine *routine = catalog_add_routine(rows->catalog, row[1], row[2]);
    Vec oids = split(&rows->scratch, row[3], " ");
    VEC_EACH (const char, oid, oids)
        vec_push(rows->arena, &routine->arguments, type_of(rows, oid));
    routine->oid = oid_of(row[0]);
    routine->optional = number_of(row[4]);
    routine->result = type_of(rows, row[5]);
    routine->variadic = is_true(row[6]);
    routine->returns_set = is_true(row[7]);
    routine->aggregate = is_true(row[8]);
    routine->volatility = row[9][0];
    routine->leakproof = is_true(row[14]);
    routine->builtin = is_builtin(row[0]);
    if (!routine->builtin) {
        routine->language = arena_strdup(rows->arena, row[10]);
        routine->extension = arena_strdup(rows->arena, row[11]);
        routine->security_definer = is_true(row[15]);
        routine->own_settings = split(rows->arena, row[16] ? row[16] : "", " ");
        routine->body = arena_strdup(rows->arena, row[12]);
        routine->defaults = arena_strdup(rows->arena, row[13]);
    }
    map_put(&rows->scratch, &rows->routines, row[0], routine);
}

static void add_output(CatalogRows *rows, Row row) {
    Routine *routine = by_oid(&rows->routines, row[0]);
    if (!routine)
        return;
    Column *column = ARENA_NEW(rows->arena, Column);
    vec_push(rows->arena, &routine->outputs, column);
    if (!row[1][0] && type_is(routine->result, "record"))
        column->name = arena_printf(rows->arena, "column%d", routine->outputs.count);
    else
        column->name = arena_strdup(rows->arena, row[1]);
    column->type = type_of(rows, row[2]);
}

static void push_routine(CatalogRows *rows, Vec *routines, const char *oid) {
    const Routine *routine = by_oid(&rows->routines, oid);
    if (routine)
        vec_push_unique(rows->arena, routines, routine);
}

static void add_helper(CatalogRows *rows, Row row) {
    Routine *aggregate = by_oid(&rows->routines, row[0]);
    const TypeRow *type = by_oid(&rows->types, row[1]);
    if (aggregate || type)
        push_routine(rows, aggregate ? &aggregate->helpers : &type->definition->routines, row[2]);
    else
        note_missing(rows, row[1]);
}

static void add_operator(CatalogRows *rows, Row row) {
    Operator *added = catalog_add_operator(rows->catalog, row[1], row[2]);
    added->builtin = is_builtin(row[0]);
    added->left = type_of(rows, row[3]);
    added->right = type_of(rows, row[4]);
    added->routine = by_oid(&rows->routines, row[5]);
    for (int i = 5; i < 8 && !added->builtin; i++)
        push_routine(rows, &added->routines, row[i]);
}

static void add_cast(CatalogRows *rows, Row row) {
    Cast cast = {
        .source = type_of(rows, row[0]),
        .target = type_of(rows, row[1]),
        .routine = by_oid(&rows->routines, row[2]),
        .automatic = row[3][0] != 'e',
        .implicit = row[3][0] == 'i',
        .binary = row[4][0] == 'b',
    };
    if (cast.source && cast.target)
        *catalog_add_cast(rows->catalog, is_builtin(row[5])) = cast;
}

// A user that is not in the catalog is temporary, and is left out.
static void add_user(CatalogRows *rows, Row row, uint64_t key) {
    Relation *relation = by_oid(&rows->relations, row[1]);
    const TypeRow *type = by_oid(&rows->types, row[2]);
    Relation *mention = by_oid(&rows->relations, row[3]);
    if (relation && relation->key != key)
        users_add(rows->catalog, key, USE_RELATION, relation);
    if (type)
        users_add(rows->catalog, key, USE_TYPE, type->definition);
    if (mention && mention->key != key)
        users_add(rows->catalog, key, USE_MENTION, mention);
    if (row[1] || row[2] || row[3])
        return;
    if (rows->catalog->shares_code)
        rows->misfit = true;
    else
        users_add_code(rows->catalog, key);
}

static void add_type_user(CatalogRows *rows, Row row) {
    add_user(rows, row, users_key(oid_of(row[0]), true));
}

static void add_relation_user(CatalogRows *rows, Row row) {
    add_user(rows, row, users_key(oid_of(row[0]), false));
}

static void add_extension(CatalogRows *rows, Row row) {
    vec_push(rows->arena, &catalog_origin(rows->catalog)->extensions,
             arena_strdup(rows->arena, row[0]));
}

static void add_stamp(CatalogRows *rows, Row row) {
    Relation *relation = by_oid(&rows->relations, row[0]);
    if (relation)
        catalog_add_stamp(rows->catalog, relation, strtoll(row[1], NULL, 10));
}

static void add_version(CatalogRows *rows, Row row) {
    Relation *relation = by_oid(&rows->relations, row[0]);
    if (relation)
        relation->version = strtoll(row[1], NULL, 10);
}

static void add_marks(CatalogRows *rows, Row row) {
    rows->catalog->marks = (CatalogMarks){
        .routines = arena_strdup(rows->arena, row[MARK_ROUTINES]),
        .types = arena_strdup(rows->arena, row[MARK_TYPES]),
        .others = arena_strdup(rows->arena, row[MARK_OTHERS]),
        .builtins = arena_strdup(rows->arena, row[MARK_BUILTINS]),
        .roles = arena_strdup(rows->arena, row[MARK_ROLES]),
        .type_oids = arena_strdup(rows->arena, row[MARK_TYPE_OIDS]),
    };
}

CatalogRows *catalog_rows_continue(Catalog *catalog) {
    CatalogRows *rows = ARENA_NEW(catalog->index, CatalogRows);
    rows->arena = catalog->arena;
    rows->catalog = catalog;
    return rows;
}

CatalogRows *catalog_rows_new(Arena *arena, bool for_session) {
    CatalogRows *rows = ARENA_NEW(arena, CatalogRows);
    rows->arena = arena;
    rows->catalog = catalog_new(arena);
    rows->for_session = for_session;
    return rows;
}

void catalog_rows_add(CatalogRows *rows, CatalogSection section, const char *const *values) {
    static void (*const ADD[SECTION_COUNT])(CatalogRows *, Row) = {
        [SECTION_ORIGIN] = add_origin,
        [SECTION_RELATIONS] = add_relation,
        [SECTION_TYPES] = add_type,
        [SECTION_COLUMNS] = add_column,
        [SECTION_KEYS] = add_key,
        [SECTION_PARENTS] = add_link,
        [SECTION_LINKS] = add_link,
        [SECTION_CHECKS] = add_check,
        [SECTION_ROUTINES] = add_routine,
        [SECTION_OUTPUTS] = add_output,
        [SECTION_HELPERS] = add_helper,
        [SECTION_OPERATORS] = add_operator,
        [SECTION_CASTS] = add_cast,
        [SECTION_ROW_POLICIES] = add_row_policy,
        [SECTION_TYPE_USERS] = add_type_user,
        [SECTION_RELATION_USERS] = add_relation_user,
        [SECTION_EXTENSIONS] = add_extension,
        [SECTION_STAMPS] = add_stamp,
        [SECTION_VERSIONS] = add_version,
        [SECTION_MARKS] = add_marks,
    };
    ADD[section](rows, values);
}

Catalog *catalog_rows_finish(CatalogRows *rows) {
    MAP_EACH (entry, rows->types)
        type_of(rows, entry->key);
    catalog_finish(rows->catalog);
    arena_free(&rows->scratch);
    return rows->misfit && rows->catalog->generation > 0 ? NULL : rows->catalog;
}
