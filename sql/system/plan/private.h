// What the files of the planner share.
#pragma once

#include "base/text.h"
#include "sql/system/functions/cast.h"
#include "sql/system/plan/plan.h"

typedef struct Node Node;

// Rows that are kept, with a hash index on each column that has been searched.
typedef struct Rows {
    Vec rows; // each an array of Value
    Map indexes;
    bool ready;
} Rows;

// Something whose current row expressions read: an item of FROM, or the values that a query has
// computed for its aggregates, window functions or set-returning functions.
typedef struct Source {
    const Range *range;
    int depth;        // of its query: 1 for the outermost
    Vec fields;       // of Attribute
    const Value *row; // NULL stands for a row of NULLs
} Source;

// A stretch of Planner.reads: the sources that something reads, in its subqueries too.
typedef struct Reads {
    int first, end;
} Reads;

// A typed expression.
struct Node {
    Value (*evaluate)(Context *context, Node *node);
    TypeId type;
    Vec fields; // of Attribute, if it is a record
    Vec args;   // of Node
    Reads reads;
    Value value;    // of a constant
    Source *source; // of a column
    int index;      // of a column or a field; the number of a parameter
    const char *name;
    const Builtin *builtin;
    const TypeId *types; // of a call's arguments
    bool flag;           // it turns AND into OR, ANY into ALL, or IS into IS NOT
    Plan *plan;          // of a subquery
    Rows *members;       // of IN with constants
};

typedef struct SortKey {
    Node *node;
    bool descending, nulls_first;
} SortKey;

// An aggregate or a window function.
typedef struct Summary {
    const Expr *expr;
    Node *call, *filter;
    Vec order;                  // of SortKey: the aggregate's own
    Vec partition, frame_order; // of SortKey: the window's
    Node *start, *end;          // the offsets of the window's frame
} Summary;

// A WITH query.
typedef struct Shared {
    const Cte *cte;
    Plan *plan;
    Source source; // it stands in Planner.reads for whatever makes its rows change
    Rows rows;
} Shared;

// The items of a FROM, in the order in which they are joined.
typedef struct Join {
    Vec steps;      // of Step, which from.c defines
    Vec conditions; // of Node; once it is ordered, only those that need none of its items
} Join;

struct Plan {
    const Query *query;
    Plan *outer;
    int depth;
    Vec columns; // of Attribute
    Vec shared;  // of Shared
    Vec sources; // of Source: those of FROM, and then the three below
    Source aggregated, windowed, expanded;
    Join join;
    Vec group; // of Node
    Node *having;
    Vec aggregates, windows; // of Summary
    Vec sets;                // of Node: the calls that return sets
    Vec targets;             // of Node: the output columns, and then other keys of sorting
    Vec values;              // of Node: all of a VALUES, row by row
    Vec order, distinct;     // of SortKey, each of which reads `output`
    Source output;
    Node *limit, *offset;
    Plan *left, *right;

    const char *clause; // while planning: the clause, if it allows no aggregates
    bool checks_groups; // while planning: a column must be grouped
    bool closed;        // it reads nothing of an outer query, so its rows never change
    Rows kept;          // those rows
    int64_t runs;
};

typedef struct Planner {
    Context *context;
    Arena *arena;
    Parameters parameters;
    Plan *plan;    // the innermost query
    Vec reads;     // of Source: one for each column that has been planned, in order
    Map known;     // from the address of a Range, a Cte or a Relation to its Source, Shared or Rows
    Map overloads; // from a name to a Vec of Builtin
    Map views;     // from a view's Relation to its Plan
    const Vec *arguments; // of Node: what $1... mean inside a function that is written in SQL
} Planner;

static inline bool plan_failed(const Context *context) {
    return error_is_set(context->error);
}

static inline void **plan_place(Arena *arena, Map *map, const void *address) {
    return map_place(arena, map, (const void *)&address, sizeof address);
}

// ---- node.c

// Once an error is set, the functions that plan return some harmless node, and those that evaluate
// return NULL.
Value node_value(Context *context, Node *node);
bool node_all_hold(Context *context, Vec conditions);
Node *node_new(Planner *p, Value (*evaluate)(Context *, Node *), TypeId type, Vec args);
Node *node_constant(Planner *p, Value value, TypeId type);
Node *node_column(Planner *p, Source *source, int index);
bool node_is_constant(const Node *node);
bool node_is_column(const Node *node);
// Adds a field for the node's value to a source that a query computes, and returns that column.
Node *node_computed(Planner *p, Source *source, const Node *node);
Attribute *node_attribute(Planner *p, const char *name, const Node *node);
Node *node_cast(Planner *p, Node *node, TypeId type);
// The same, but only if PostgreSQL would do so unasked. `where` names the place, for the error.
Node *node_convert(Planner *p, Node *node, TypeId type, const char *where);
// Makes it text if it has no type yet.
Node *node_settle(Planner *p, Node *node);
// Converts the nodes from `first` on, at every `step`th place, to their common type, and returns
// it.
TypeId node_unify(Planner *p, Vec nodes, int first, int step, const char *where);
#define NODE_REFUSE(p, ...) node_constant(p, functions_refuse((p)->context, __VA_ARGS__), TYPE_TEXT)
#define NODE_FAIL(p, ...) node_constant(p, FUNCTIONS_FAIL((p)->context, __VA_ARGS__), TYPE_TEXT)

// ---- expr.c, call.c and sublink.c

Node *plan_expr(Planner *p, const Expr *expr);
Vec plan_exprs(Planner *p, Vec exprs);
Node *plan_condition(Planner *p, const Expr *expr, const char *where);
// Joins conditions by AND, or by OR if `any`.
Node *plan_connect(Planner *p, Vec conditions, bool any);
// Chooses the overload of a function or an operator, and converts the arguments.
Node *plan_builtin(Planner *p, const char *name, Vec args);
Node *plan_call(Planner *p, const Expr *expr);
Node *plan_quantified(Planner *p, const Expr *expr);
Node *plan_sublink(Planner *p, const Expr *expr);

// ---- summary.c

// Sorts by `node`, in the direction that `expr` has.
SortKey *plan_sort_key(Planner *p, const Expr *expr, Node *node);
Node *plan_aggregate(Planner *p, const Expr *expr);
Node *plan_window(Planner *p, const Expr *expr);
// A frame is the current row of each of a plan's sources.
const Value **frame_save(Context *context, const Plan *plan);
void frame_restore(const Plan *plan, const Value *const *frame);
// Returns a frame for each group that passes HAVING.
Vec frames_group(Context *context, Plan *plan, Vec frames);
void frames_add_windows(Context *context, Plan *plan, Vec frames);

// ---- rows.c

// The rows whose column is not distinct from this value.
Vec rows_with(Context *context, Rows *rows, int column, Value value);
// Where `map` keeps what belongs to these values.
void **rows_place(Context *context, Map *map, const Value *values, int count);
// Adds an item to the Vec that `groups` has for these keys. A new Vec is also added to `all`, if
// given.
void rows_add_to_group(Context *context, Map *groups, const Value *keys, int count,
                       const void *item, Vec *all);
const Value *rows_evaluate(Context *context, Vec nodes);
// An item with the values of its keys.
typedef struct Keyed {
    const void *item;
    Value keys[];
} Keyed;
Keyed *rows_keyed(Context *context, Vec keys, const void *item);
int rows_compare(Vec keys, const Keyed *a, const Keyed *b);
// Sorts a list of Keyed, and keeps equal ones in their order.
void rows_sort(Context *context, Vec keys, Vec keyed);

// ---- from.c

// Plans FROM and WHERE.
void plan_from(Planner *p, const Query *query);
// Returns a frame for each row of the join, up to `most` of them.
Vec join_frames(Context *context, const Plan *plan, const Join *join, int64_t most);

// ---- query.c and run.c

// Plans a query inside the current one.
Plan *plan_subquery(Planner *p, const Query *query);
// Returns NULL on error.
Plan *plan_view(Planner *p, const Relation *view);
// Runs a plan. It may stop once it has `most` rows, which must be the same at each call.
Rows *plan_run(Context *context, Plan *plan, int64_t most);
Rows *shared_rows(Context *context, Shared *shared);
