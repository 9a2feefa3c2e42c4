#include "sql/system/system.h"

#include "base/text.h"
#include "sql/bind/bind.h"
#include "sql/dialect/typing/routines.h"
#include "sql/system/contents/rows.h"
#include "sql/system/contents/tables.h"
#include "sql/system/functions/cast.h"
#include "sql/system/functions/signature.h"
#include "sql/system/plan/plan.h"
#include "sql/tree/copy.h"
#include "sql/tree/walk.h"

#include <ctype.h>

enum {
    MOST_STEPS = 100 * 1000 * 1000,
    STACK_BYTES = 4 << 20,
    MOST_BYTES = 256 << 20,
    MOST_PARAMETERS = 65535,
};

// The `language` of a routine that the engine lacks.
static const char OWN_LANGUAGE[] = "catalog";

// ---- Building

static void add_routine(Arena *arena, Catalog *catalog, const char *name, const Builtin *builtin) {
    Routine *routine = catalog_add_routine(
        catalog, text_starts_with(name, "_pg_") ? "information_schema" : "pg_catalog", name);
    routine->builtin = true;
    routine->language = OWN_LANGUAGE;
    routine->volatility = 's';
    routine->aggregate = builtin->flags & BUILTIN_AGGREGATE;
    routine->returns_set = builtin->flags & BUILTIN_SET;
    Vec fields = signature_fields(arena, builtin, TYPE_NONE);
    VEC_EACH (const Attribute, field, fields) {
        Column column = {.name = field->name, .type = oids_type(arena, field->type)};
        vec_push(arena, &routine->outputs, arena_copy(arena, &column, sizeof column));
    }
    routine->result =
        oids_type(arena, fields.count > 1 ? TYPE_RECORD : types_named(builtin->result));
}

static bool engine_has(const char *name) {
    for (const Spelling *spelling = routines_table; spelling->names; spelling++)
        if (text_among(name, spelling->names))
            return true;
    return false;
}

void system_add_routines(Arena *arena, Catalog *catalog) {
    for (const Builtin *builtin = functions_next(NULL); builtin;
         builtin = functions_next(builtin)) {
        Vec names = signature_words(arena, builtin->names);
        VEC_EACH (const char, name, names) {
            if (islower((unsigned char)*name) || *name == '_') {
                if (!engine_has(name))
                    add_routine(arena, catalog, name, builtin);
            } else if (ispunct((unsigned char)*name) &&
                       !catalog_operators_named(catalog, name).count) {
                catalog_add_operator(catalog, "pg_catalog", name)->builtin = true;
            }
        }
    }
}

void system_add_relations(Arena *arena, Catalog *catalog) {
    tables_add(arena, catalog);
}

const Contents *system_build(Arena *arena, const Catalog *catalog, Vec extras) {
    Contents *contents = contents_new(arena, catalog, extras);
    rows_fill(contents);
    return contents;
}

// ---- Whose statement it is

static WalkStep stop_at_own_expr(Expr **place, void *data) {
    const Expr *expr = *place;
    if (expr->kind == EXPR_CAST)
        return types_of(expr->type) && !oids_by_name(expr->type->name) ? WALK_STOP : WALK_INTO;
    if (expr->kind != EXPR_CALL)
        return WALK_INTO;
    const Function *function = catalog_function(data, NULL, expr->text);
    // The engines have a few of the catalog's functions, but with plainer types.
    bool own =
        function && (((const Routine *)function->routines.items[0])->language == OWN_LANGUAGE ||
                     text_starts_with(expr->text, "pg_") || text_starts_with(expr->text, "to_reg"));
    return own ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_own_name(Range **place, void *data) {
    const Range *range = *place;
    const Relation *relation =
        range->kind == RANGE_NAME ? dialect_find_relation(data, range->schema, range->name) : NULL;
    return relation && relation->builtin ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_engine_table(Range **place, void *data) {
    (void)data;
    return (*place)->kind == RANGE_TABLE && !(*place)->relation->builtin ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_write(Query *query, void *data) {
    (void)data;
    return tree_is_write(query) ? WALK_STOP : WALK_INTO;
}

// ---- Answering

typedef struct Attempt {
    const SystemRequest *request;
    Arena arena;
    Error error;
    Parameters parameters;
    Vec columns; // of Attribute
    Buf rows;
    SystemResult result;
} Attempt;

static const Relation *resolve(void *data, const char *schema, const char *name, Error *error) {
    (void)error;
    return dialect_find_relation(data, schema, name);
}

static WalkStep count_parameters(Expr **place, void *data) {
    int *count = data;
    if ((*place)->kind == EXPR_PARAM && (*place)->index > *count &&
        (*place)->index <= MOST_PARAMETERS)
        *count = (*place)->index;
    return WALK_INTO;
}

static Parameters parameters_of(Arena *arena, const SystemRequest *request, Query *query) {
    int count = request->parameter_types.count;
    walk_query(&(Walker){.expr = count_parameters, .data = &count}, query);
    TypeId *types = ARENA_ARRAY(arena, TypeId, count);
    const char **values = ARENA_ARRAY(arena, const char *, count);
    for (int i = 0; i < count; i++) {
        const Type *type =
            i < request->parameter_types.count ? request->parameter_types.items[i] : NULL;
        types[i] = type ? oids_of(type) : TYPE_UNKNOWN;
        values[i] = i < request->parameter_values.count ? request->parameter_values.items[i] : NULL;
    }
    return (Parameters){types, values, count};
}

// The type whose text stands for a value that is sent in binary form.
static TypeId binary_type(TypeId type) {
    TypeId element = types_element(type);
    if (element)
        return types_array(binary_type(element));
    return types_is_oid(type) ? TYPE_OID : type;
}

static void add_rows(Attempt *attempt, Context *context, Vec rows) {
    const SystemRequest *request = attempt->request;
    const char **texts = ARENA_ARRAY(context->arena, const char *, attempt->columns.count);
    for (int i = 0; i < rows.count && !error_is_set(context->error); i++) {
        const Value *row = rows.items[i];
        VEC_EACH (const Attribute, column, attempt->columns) {
            bool binary = request->binary && request->binary[column_at];
            if (binary && types_row(column->type) == types_row(TYPE_RECORD))
                functions_refuse(context, "a record in binary form");
            texts[column_at] = row[column_at].form
                                   ? cast_output(context, row[column_at],
                                                 binary ? binary_type(column->type) : column->type)
                                   : NULL;
        }
        request->add_row(&attempt->rows, texts, attempt->columns.count);
    }
}

static void try_to_answer(void *data) {
    Attempt *attempt = data;
    const SystemRequest *request = attempt->request;
    const Catalog *catalog = request->contents->catalog;
    Context context = {&attempt->arena, request->contents, request->settings,
                       .error = &attempt->error};
    Binder binder = {context.arena, catalog, resolve, (void *)catalog, .error = context.error};
    Query *query = copy_query(context.arena, request->query);
    if (!bind_query(&binder, query))
        return;
    if (walk_query(&(Walker){.range = stop_at_engine_table, .query = stop_at_write}, query)) {
        attempt->result = SYSTEM_NOT_OURS;
        return;
    }
    attempt->parameters = parameters_of(context.arena, request, query);
    Plan *plan = plan_query(&context, query, attempt->parameters);
    attempt->columns = plan ? plan_columns(plan) : (Vec){0};
    if (plan && request->add_row)
        add_rows(attempt, &context, plan_rows(&context, plan));
    attempt->result = error_is_set(context.error) ? SYSTEM_FAILED : SYSTEM_DONE;
}

static void report_limit(QuotaResult result, Error *error) {
    if (result == QUOTA_STOPPED)
        error_set(error, "57014", "canceling statement due to user request");
    else if (result == QUOTA_OUT_OF_MEMORY)
        error_set(error, "53200", "out of memory");
    else if (result == QUOTA_OUT_OF_STACK)
        error_set(error, "54001", "this statement on the catalog is too deeply nested");
    else
        error_set(error, "54000",
                  "this statement on the catalog takes over %d million steps or %d MB",
                  MOST_STEPS / 1000000, MOST_BYTES >> 20);
}

static void keep_description(SystemRequest *request, Arena *arena, const Attempt *attempt) {
    request->columns = request->parameter_types = (Vec){0};
    VEC_EACH (const Attribute, field, attempt->columns) {
        Column column = {.name = arena_strdup(arena, field->name),
                         .type = oids_type(arena, field->type)};
        vec_push(arena, &request->columns, arena_copy(arena, &column, sizeof column));
    }
    for (int i = 0; i < attempt->parameters.count; i++) {
        TypeId type = attempt->parameters.types[i];
        vec_push(arena, &request->parameter_types,
                 oids_type(arena, type == TYPE_UNKNOWN ? TYPE_TEXT : type));
    }
}

SystemResult system_answer(SystemRequest *request, Arena *arena, Error *error) {
    Walker needs_catalog = {stop_at_own_expr, stop_at_own_name,
                            .data = (void *)request->contents->catalog};
    if (!walk_query(&needs_catalog, (Query *)request->query))
        return SYSTEM_NOT_OURS;
    Attempt attempt = {.request = request};
    Quota quota = {request->steps ?: MOST_STEPS, STACK_BYTES, request->stop, .bytes = MOST_BYTES};
    QuotaResult result = quota_run(&quota, try_to_answer, &attempt);
    if (result != QUOTA_DONE) {
        report_limit(result, error);
        return SYSTEM_FAILED;
    }
    if (attempt.result == SYSTEM_DONE) {
        keep_description(request, arena, &attempt);
        request->rows = attempt.rows;
    } else {
        *error = attempt.error;
        buf_free(&attempt.rows);
    }
    arena_free(&attempt.arena);
    return attempt.result;
}
