#include "policy/compile/column_rules.h"

#include "base/buf.h"
#include "policy/compile/row_value.h"
#include "sql/bind/stored_columns.h"

static bool list_columns(Compilation *compilation, const Declaration *declaration, Source *source) {
    VEC_EACH (const ListedColumn, listed, declaration->columns) {
        const Column *column = compilation_column(compilation, source->row->relation, listed);
        if (!column)
            return false;
        vec_push(&compilation->set->arena, &source->columns, column->name);
    }
    return true;
}

// The relation, and its children and partitions at any depth. Of Relation.
static Vec family_of(Arena *arena, const Relation *relation) {
    Vec family = VEC_OF(arena, relation);
    VEC_EACH (const Relation, member, family)
        VEC_EACH (const Relation, child, member->children)
            if (child->parents.count == 1 || !vec_has(family, child))
                vec_push(arena, &family, child);
    return family;
}

static bool check_generated(Compilation *compilation, Vec masks, const Relation *table) {
    VEC_EACH (const Column, column, table->columns) {
        Vec inputs = stored_columns_inputs(compilation->scratch, table, column);
        VEC_EACH (const char, input, inputs) {
            const ListedColumn *masked = columns_find(masks, input);
            if (!masked || columns_find(masks, column->name))
                continue;
            error_set(compilation->error, SQLSTATE_CONFIG,
                      "column \"%s\" of \"%s\" is generated from the masked column \"%s\"",
                      column->name, table->name, input);
            error_hint(compilation->error, "Mask \"%s\" too.", column->name);
            return token_locate(compilation->error, masked->location);
        }
    }
    return true;
}

// The columns that the tables' partition keys read. PostgreSQL records each of those, also inside
// an expression, as an internal dependency on its table. Of text.
static Vec partition_columns(Compilation *compilation, Vec tables) {
    Buf oids = {0};
    VEC_EACH (const Relation, table, tables)
        if (table->kind == RELATION_PARTITIONED)
            buf_printf(&oids, "%s%u", oids.length ? "," : "", table->oid);
    const char *list = buf_finish(&oids, compilation->scratch);
    if (!list[0] || !compilation->analyser->fresh.select)
        return (Vec){0};
    return fresh_select(
        &compilation->analyser->fresh,
        arena_printf(compilation->scratch,
                     "SELECT DISTINCT a.attname FROM pg_catalog.pg_depend d"
                     " JOIN pg_catalog.pg_attribute a"
                     " ON a.attrelid = d.objid AND a.attnum = d.objsubid"
                     " WHERE d.classid = 'pg_catalog.pg_class'::pg_catalog.regclass"
                     " AND d.refclassid = d.classid AND d.refobjid = d.objid AND d.deptype = 'i'"
                     " AND d.objid = ANY ('{%s}'::pg_catalog.oid[])",
                     list));
}

static bool check_partitioning(Compilation *compilation, Vec masks, Vec tables) {
    Vec names = partition_columns(compilation, tables);
    VEC_EACH (const char, name, names) {
        const ListedColumn *masked = columns_find(masks, name);
        if (!masked)
            continue;
        error_set(compilation->error, SQLSTATE_CONFIG,
                  "the masked column \"%s\" is part of a partition key", name);
        error_hint(compilation->error, "A row's partition, which shows in the order of a scan, "
                                       "would give its value away. Use HIDE instead.");
        return token_locate(compilation->error, masked->location);
    }
    return !error_is_set(compilation->error);
}

static bool compile_masks(Compilation *compilation, Vec masks, const Relation *relation) {
    VEC_EACH (const ListedColumn, listed, masks) {
        const Column *column = compilation_column(compilation, relation, listed);
        Expr *value = column ? row_value_compile(compilation, listed->expression, column) : NULL;
        if (!value)
            return false;
        ColumnMask mask = {column->name, value};
        vec_push(&compilation->set->arena, &compilation->policy->masks,
                 arena_copy(&compilation->set->arena, &mask, sizeof mask));
    }
    Vec tables = family_of(compilation->scratch, relation);
    VEC_EACH (const Relation, table, tables)
        if (!check_generated(compilation, masks, table))
            return false;
    return check_partitioning(compilation, masks, tables);
}

bool column_rules_compile(Compilation *compilation, const Header *header) {
    Vec sources = compilation->policy->sources;
    VEC_EACH (const Declaration, declaration, header->sources)
        if (!list_columns(compilation, declaration, sources.items[declaration_at]))
            return false;
    return header->masks.count == 0 ||
           compile_masks(compilation, header->masks, ((Source *)sources.items[0])->row->relation);
}
