#include "rewriter/enforce/verdict/original.h"

#include "rewriter/enforce/common/layer.h"

#define SURVIVING_TYPES \
    "bool int2 int4 int8 numeric text varchar bpchar uuid bytea date time timestamp timestamptz"

// The columns of `sent`, counted from the end of the rows' own.
enum {
    SENT_VIOLATES,
    SENT_OBJECT,
    SENT_PLACE,
    SENT_COPY, // 1 for the first of several equal objects, 2 for the second...
};

// The columns of `returned`.
enum {
    RETURNED_OBJECT,
    RETURNED_PLACE,
    RETURNED_COPY,
};

// The columns of the query that values_by_member() makes.
enum {
    CLASS_MEMBER,
    CLASS_VALUE,
    CLASS_RANK, // 1 if all the rows with this member have the same value
};

bool original_survives_json(const Type *type) {
    return type_is(type, SURVIVING_TYPES) || (type && type_base(type)->category == 'E');
}

static Expr *sent_column(const Originals *originals, Range *sent, int which) {
    return make_column(originals->e->arena, sent, originals->width + which);
}

// JSON is compared as text, because jsonb's own equality takes 1.0 for 1.00.
static Expr *as_text(Arena *arena, Expr *json) {
    return make_cast_builtin(arena, json, "text");
}

static Expr *member_text(Arena *arena, Expr *object, const char *name) {
    return as_text(arena, make_op(arena, object, "->", as_text(arena, make_string(arena, name))));
}

static Expr *window_call(Arena *arena, const char *name, Expr *partition, Vec order) {
    Expr *call = make_call(arena, name, (Vec){0});
    call->window = ARENA_NEW(arena, Window);
    call->window->order = order;
    if (partition)
        vec_push(arena, &call->window->partition, partition);
    return call;
}

static void join_left(Originals *originals, Range *range, Expr *on) {
    void **from = &originals->select->from.items[0];
    *from = make_join(originals->e->arena, JOIN_LEFT, *from, range, on);
}

// Of rows that look the same, those that do not violate come first. So a function that drops the
// violating ones does not get their values put back.
static Vec order_of_preference(const Originals *originals, Range *sent) {
    Arena *arena = originals->e->arena;
    return VEC_OF(arena, make_sort(arena, sent_column(originals, sent, SENT_VIOLATES)),
                  make_sort(arena, sent_column(originals, sent, SENT_PLACE)));
}

static Cte *number_sent(const Originals *originals, Query *sent) {
    Arena *arena = originals->e->arena;
    make_target(arena, sent, window_call(arena, "row_number", NULL, (Vec){0}), NULL);
    Query *numbered = layer_wrap(originals->e, sent, sent->targets.count);
    Range *each = layer_range(numbered);
    Expr *object = as_text(arena, sent_column(originals, each, SENT_OBJECT));
    make_target(arena, numbered,
                window_call(arena, "row_number", object, order_of_preference(originals, each)),
                NULL);
    Cte cte = {.name = "sent", .position = -1, .query = numbered, .materialized = "MATERIALIZED"};
    return arena_copy(arena, &cte, sizeof cte);
}

static Range *number_returned(Arena *arena, Range *call) {
    Range *results = call->right;
    results->ordinality = true;
    vec_push(arena, &results->columns,
             arena_copy(arena, &(Column){.name = "place"}, sizeof(Column)));
    Query *returned = make_select(arena, call);
    make_target(arena, returned, make_column(arena, results, RETURNED_OBJECT), NULL);
    make_target(arena, returned, make_column(arena, results, RETURNED_PLACE), NULL);
    Expr *object = as_text(arena, make_column(arena, results, RETURNED_OBJECT));
    Vec order = VEC_OF(arena, make_sort(arena, make_column(arena, results, RETURNED_PLACE)));
    make_target(arena, returned, window_call(arena, "row_number", object, order), NULL);
    return make_query_range(arena, returned, NULL);
}

Originals original_begin(Enforcer *e, Query *sent, int width, Range *call) {
    Arena *arena = e->arena;
    Range *returned = number_returned(arena, call);
    Originals originals = {
        .e = e, .width = width, .returned = returned, .select = make_select(arena, returned)};
    originals.sent = number_sent(&originals, sent);
    Range *same = originals.same_row = make_cte_range(arena, originals.sent);
    Expr *objects = make_op(arena, as_text(arena, sent_column(&originals, same, SENT_OBJECT)), "=",
                            as_text(arena, make_column(arena, returned, RETURNED_OBJECT)));
    Expr *copies = make_op(arena, sent_column(&originals, same, SENT_COPY), "=",
                           make_column(arena, returned, RETURNED_COPY));
    join_left(&originals, same, make_and(arena, objects, copies));
    originals.select->ctes = VEC_OF(arena, originals.sent);
    originals.select->order =
        VEC_OF(arena, make_sort(arena, make_column(arena, returned, RETURNED_PLACE)));
    return originals;
}

// Has a row for each member that was sent in this column. The operator *< compares the bytes of two
// records, so it works for types that have no equality:
//     SELECT DISTINCT ON (m) m, c, rank() OVER (PARTITION BY m ORDER BY ROW(c) USING *<) r
//     FROM sent ORDER BY m, r DESC
static Range *values_by_member(const Originals *originals, int column, const char *name) {
    Arena *arena = originals->e->arena;
    Range *each = make_cte_range(arena, originals->sent);
    Query *classes = make_select(arena, each);
    Expr *member = member_text(arena, sent_column(originals, each, SENT_OBJECT), name);
    Expr *bytes = make_sort(
        arena, make_expr(arena, EXPR_ROW, VEC_OF(arena, make_column(arena, each, column))));
    bytes->schema = "pg_catalog";
    bytes->text = "*<";
    make_target(arena, classes, member, NULL);
    make_target(arena, classes, make_column(arena, each, column), NULL);
    make_target(arena, classes,
                window_call(arena, "rank", copy_expr(arena, member), VEC_OF(arena, bytes)), NULL);
    Expr *highest = make_sort(arena, make_output(arena, CLASS_RANK));
    highest->descending = true;
    classes->distinct_on = VEC_OF(arena, make_output(arena, CLASS_MEMBER));
    classes->order = VEC_OF(arena, make_sort(arena, make_output(arena, CLASS_MEMBER)), highest);
    return make_query_range(arena, classes, NULL);
}

static Expr *scalar(Arena *arena, Query *query) {
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, query);
    subquery->from_policy = true;
    return subquery;
}

//     (SELECT count(*) FROM jsonb_object_keys(a) k WHERE a -> k = b -> k)
static Expr *members_in_common(Arena *arena, Expr *a, Expr *b) {
    Range *keys = make_function_range(
        arena, make_call(arena, "jsonb_object_keys", VEC_OF(arena, copy_expr(arena, a))), NULL);
    Query *count = make_select(arena, keys);
    count->where = make_op(arena, make_op(arena, a, "->", make_column(arena, keys, 0)), "=",
                           make_op(arena, b, "->", make_column(arena, keys, 0)));
    make_target(arena, count, make_aggregate(arena, count, "count", NULL), NULL);
    return scalar(arena, count);
}

//     (SELECT c FROM sent WHERE <the same member> ORDER BY <members in common> DESC LIMIT 1)
static Expr *nearest_value(const Originals *originals, int column, const char *name) {
    Arena *arena = originals->e->arena;
    Range *each = make_cte_range(arena, originals->sent);
    Query *nearest = make_select(arena, each);
    Expr *sent = sent_column(originals, each, SENT_OBJECT);
    Expr *returned = make_column(arena, originals->returned, RETURNED_OBJECT);
    make_target(arena, nearest, make_column(arena, each, column), NULL);
    nearest->where = make_op(arena, member_text(arena, copy_expr(arena, sent), name), "=",
                             member_text(arena, copy_expr(arena, returned), name));
    Expr *most = make_sort(arena, members_in_common(arena, sent, returned));
    most->descending = true;
    nearest->order = VEC_OF(arena, most);
    vec_extend(arena, &nearest->order, order_of_preference(originals, each));
    nearest->limit = make_integer(arena, 1);
    return scalar(arena, nearest);
}

Expr *original_value(Originals *originals, int column, const char *name, Expr *converted) {
    Arena *arena = originals->e->arena;
    Range *same = originals->same_row, *class = values_by_member(originals, column, name);
    Expr *returned = make_column(arena, originals->returned, RETURNED_OBJECT);
    join_left(originals, class,
              make_op(arena, make_column(arena, class, CLASS_MEMBER), "=",
                      member_text(arena, returned, name)));
    const Expr *rank = make_column(arena, class, CLASS_RANK);
    return make_expr(arena, EXPR_CASE,
                     VEC_OF(arena,
                            make_is(arena, sent_column(originals, same, SENT_COPY), "NOT NULL"),
                            make_column(arena, same, column),
                            make_op(arena, copy_expr(arena, rank), "=", make_integer(arena, 1)),
                            make_column(arena, class, CLASS_VALUE),
                            make_op(arena, copy_expr(arena, rank), ">", make_integer(arena, 1)),
                            nearest_value(originals, column, name), converted));
}
