// The query tree. sql/parse/ builds it, sql/bind/ resolves its names, the rewriter changes it, and
// sql/print/ prints it.
//
// There are three main kinds of node: an Expr is an expression, a Range is an item of FROM, and a
// Query is a SELECT, a write or the like. Nodes live in an arena, and each has one parent, so copy
// (copy.h) what is needed twice.
//
// Once bound, a column points at its Range instead of naming it. Moving or adding ranges therefore
// cannot change what it refers to. A `position` is a byte offset in the parsed text, or -1.
#pragma once

#include "base/error.h"
#include "base/vec.h"
#include "sql/catalog/catalog.h"
#include "sql/catalog/type.h"
#include "sql/tree/supplied.h"

typedef struct Expr Expr;
typedef struct Query Query;
typedef struct Range Range;

// ---- Expressions

// The comment on each kind says which fields of Expr it uses.
typedef enum ExprKind {
    EXPR_NULL,
    EXPR_BOOL,     // text: "true" or "false"
    EXPR_NUMBER,   // text, never negative
    EXPR_STRING,   // text: the value. names: its items, if it is a policy's short IN list
    EXPR_BITS,     // text: "b101" or "x1f"
    EXPR_PARAM,    // $index
    EXPR_SUPPLIED, // supplied: a value that the proxy gives each time the statement runs
    EXPR_KEYWORD,  // text, such as "CURRENT_DATE" or "LOCALTIME(2)"
    EXPR_DEFAULT,
    EXPR_OMITTED,    // a missing bound of a slice
    EXPR_NAME,       // names, and `star` for a last ".*"; only before binding
    EXPR_COLUMN,     // range and index; see COLUMN_WHOLE_ROW and COLUMN_SYSTEM
    EXPR_OUTPUT,     // the query's own target number `index` (from 0), in ORDER BY or DISTINCT ON
    EXPR_OP,         // schema.text, with one (prefix) or two args. LIKE is "~~".
    EXPR_QUANTIFIED, // args[0] schema.text ANY (args[1]), or ALL if `all`
    EXPR_AND,        // args
    EXPR_OR,         // args
    EXPR_NOT,        // args[0]
    EXPR_IS,         // args[0] IS text: "NULL", "NOT NULL", "TRUE", "NOT FALSE", "UNKNOWN"...
    EXPR_DISTINCT,   // args[0] IS [NOT, if negated] DISTINCT FROM args[1]
    EXPR_IN,         // args[0] [NOT, if negated] IN (the other args)
    EXPR_BETWEEN,    // args[0] [NOT, if negated] BETWEEN [SYMMETRIC] args[1] AND args[2]
    EXPR_CASE,       // args: the operand if `simple`, then WHEN and THEN pairs, then always ELSE
    EXPR_CAST,       // args[0] AS type
    EXPR_COLLATE,    // args[0] COLLATE schema.text
    EXPR_CALL,       // schema.text(args), with star, distinct, order, filter, window...
    EXPR_FORM,       // text(args): "COALESCE", "NULLIF", "GREATEST", "LEAST" or "GROUPING"
    EXPR_ARRAY,      // ARRAY[args]
    EXPR_ROW,        // ROW(args)
    EXPR_FIELD,      // (args[0]).text, or .* if `star`
    EXPR_SUBSCRIPT,  // (args[0])[args[1]][args[2]]...
    EXPR_SLICE,      // args[0]:args[1], as a subscript
    EXPR_NAMED_ARG,  // text => args[0]
    EXPR_SORT,       // args[0] with descending, nulls, and USING schema.text if text is set
    EXPR_SUBQUERY,   // query, used as `sublink` says
    // In GROUP BY: text(args), text being "ROLLUP", "CUBE", "GROUPING SETS", or "" for a list.
    EXPR_GROUPING_SET,
    // PostgreSQL syntax with no node of its own (XML, JSON): names[0] args[0] names[1] ...
    // The names are SQL that the parser made, never a client's bytes.
    EXPR_SYNTAX,
    // These three occur only in a policy's constraint, and the rewriter replaces them. The bag
    // holds the witnesses that one output row is judged on (docs/verdicts.md, "The verdict").
    EXPR_SINGLE,      // whether args[0] has one value across the bag, NULL counting as a value
    EXPR_SOLE,        // that value; anything when there is more than one
    EXPR_CLIENT_USER, // the name that the client logged in with
} ExprKind;

enum {
    COLUMN_WHOLE_ROW = -1,
    COLUMN_SYSTEM = -2, // such as ctid; `text` is its name
};

// An EXPR_CALL has `names` if it is written as JSON_ARRAYAGG or JSON_OBJECTAGG. They are the SQL
// before each argument, before its ORDER BY, and before its closing parenthesis.

// The `text` of the EXPR_SYNTAX for WHERE CURRENT OF. For any other EXPR_SYNTAX, `text` is the name
// of an output column that holds it.
#define SYNTAX_CURRENT_OF "current of"

typedef enum SublinkKind {
    SUBLINK_SCALAR,
    SUBLINK_EXISTS,
    SUBLINK_ANY,   // args[0] schema.text ANY (query). IN is "=".
    SUBLINK_ALL,   // args[0] schema.text ALL (query)
    SUBLINK_ARRAY, // ARRAY(query)
} SublinkKind;

typedef enum NullsOrder {
    NULLS_DEFAULT,
    NULLS_FIRST,
    NULLS_LAST,
} NullsOrder;

// A constant in the client's text, shared by all copies of its Expr. The plan cache reuses a plan
// for statements that differ only in such constants, if the binder has marked them `plain`. Code
// that makes a decision from the value must therefore set `pinned`, which stops the cache from
// swapping it.
typedef struct Literal {
    int position;
    bool plain; // it is an operand, and no column number or type modifier
    bool pinned;
} Literal;

// A claim that some conditions, taken together, are a policy's verdict. Each of them points to the
// label, and so do their copies. It says what they are. Whether they act is for rewriter/verify/ to
// find out.
typedef struct Label {
    const struct Policy *policy;
    const Relation *sink; // where the judged row is stored, or NULL
    int parts;            // how many conditions there are
    bool checkpoint;      // the row is judged at a checkpoint, and not as output
    bool folded;          // the proxy has decided some tests on the written row itself
} Label;

typedef enum FrameBound {
    FRAME_UNBOUNDED_PRECEDING,
    FRAME_PRECEDING,
    FRAME_CURRENT_ROW,
    FRAME_FOLLOWING,
    FRAME_UNBOUNDED_FOLLOWING,
} FrameBound;

typedef struct Window {
    const char *name, *base; // of a WINDOW clause, and the one it builds on; only before binding
    Vec partition, order;    // of Expr; of EXPR_SORT
    const char *frame;       // "ROWS", "RANGE", "GROUPS", or NULL for the default frame
    FrameBound start, end;
    Expr *start_offset, *end_offset;
    const char *exclude; // "CURRENT ROW", "GROUP", "TIES" or NULL
} Window;

struct Expr {
    ExprKind kind;
    int position;
    int index;
    const char *schema, *text;
    Vec args;  // of Expr
    Vec names; // of text
    Range *range;
    Query *query;
    SublinkKind sublink;
    NullsOrder nulls;
    // A cast's target. On any other node, the result's type if someone knew it, or NULL.
    const Type *type;
    int type_position; // of a cast's type name, or 0
    Literal *literal;
    Supplied *supplied;
    Vec order; // of EXPR_SORT: an aggregate's ORDER BY, or its WITHIN GROUP
    Expr *filter;
    Window *window;
    const Function *function; // of a bound call, or of a field that may be one; NULL if unknown
    // The query whose rows an aggregate (not a window call) or GROUPING ranges over. Else NULL.
    Query *owner;
    bool over_bag;    // an aggregate of a constraint that ranges over the bag; it has no owner
    bool over_output; // one that ranges over all the judged rows: OVER (). It has no window either
    bool star, distinct, variadic, within_group;
    bool negated, all, symmetric, simple, descending;
    // On a subquery: the rewriter must not apply policies inside it, because it is part of a policy
    // or has been rewritten already.
    bool from_policy;
    bool is_row; // on a scalar subquery or ROW: it is compared with, or assigned to, several values
    // On a CASE that stands for `a AND b`, where b must not be evaluated unless a holds.
    bool ordered_and;
    bool in_constraint; // a policy's author wrote it; only policy/ sets this
    bool of_client;     // on a column: the statement or a view has it. Set only under column rules
    const Label *label; // of the verdict that it is a part of, or NULL
    int part;           // which part it is, from 0
};

// ---- FROM items

typedef enum RangeKind {
    RANGE_NAME, // schema.name; only before binding
    RANGE_TABLE,
    RANGE_CTE,
    RANGE_QUERY,
    RANGE_FUNCTION,
    RANGE_JOIN,
    RANGE_ROW, // in no FROM: an upsert's `excluded`, or a policy's source, sink or output
} RangeKind;

typedef enum JoinKind {
    JOIN_INNER,
    JOIN_LEFT,
    JOIN_RIGHT,
    JOIN_FULL,
} JoinKind;

typedef struct Cte {
    const char *name;
    int position;
    Vec aliases; // of text; binding moves them to the query's targets
    Query *query;
    const char *materialized; // "MATERIALIZED", "NOT MATERIALIZED" or NULL
    bool recursive;           // its query reads it
    // SEARCH and CYCLE clauses as an EXPR_SYNTAX, and the names of the columns that they add.
    Expr *search;
    Vec search_columns;
} Cte;

typedef struct RangeCall {
    Expr *call;
    Vec definitions; // of Column (name and type): AS (a int, ...)
} RangeCall;

struct Range {
    RangeKind kind;
    int position;
    const char *schema, *name; // as written
    const char *alias;         // NULL if none; the printer makes names unique
    Vec aliases;               // of text: the column aliases as written

    const Relation *relation; // RANGE_TABLE; RANGE_ROW if it is a row of one
    bool only;
    bool written;              // it is the target of a write
    Expr *sample, *repeatable; // TABLESAMPLE, as a call

    Cte *cte;
    Query *query;
    bool lateral;
    bool one_column;       // `query` must have one, because it is that of JSON_ARRAY(query)
    const Relation *view;  // the view that `query` was expanded from, or NULL
    bool judged_elsewhere; // the rewriter skips it: its witnesses are judged elsewhere
    bool picks_rows;       // it stands for a subquery in the WHERE of an update
    bool in_constraint;    // a policy's author wrote it, or it only tests a row's version
    const void *origin;    // identifies the range that this is a copy of, however remotely; or NULL
    // Of Source: those that do not count at this scan, since none of their columns is used.
    Vec idle_sources;

    Vec calls; // of RangeCall: one, or those of ROWS FROM
    bool ordinality;
    // Of Column: those of a RANGE_FUNCTION, or of a RANGE_ROW without a relation. If the range is
    // `open`, its columns are not all known, and binding adds any name that the statement uses.
    Vec columns;
    bool open;

    // Binding turns USING and NATURAL into `on`, and no column points at a join.
    JoinKind join;
    Range *left, *right;
    Expr *on; // NULL for a cross join
    Vec using_names;
    const char *using_alias;
    bool natural;
};

// ---- Queries

typedef struct Target {
    Expr *expr; // NULL in a QUERY_VALUES or QUERY_SET, whose targets only name the columns
    const char *name;
} Target;

typedef struct Lock {
    const char *strength; // "UPDATE", "NO KEY UPDATE", "SHARE" or "KEY SHARE"
    const char *wait;     // "NOWAIT", "SKIP LOCKED" or NULL
    Vec of;               // of EXPR_NAME, and once bound of whole-row EXPR_COLUMN; empty for all
} Lock;

// A column that is written, or a part of it.
typedef struct Place {
    const char *name;
    int position;
    int column; // its index in the target relation, once bound
    // For `a[1].f`: the EXPR_SUBSCRIPT and EXPR_FIELD nodes, around an EXPR_OMITTED. Else NULL.
    Expr *path;
} Place;

typedef struct Assignment {
    Vec places;  // of Place; once bound, several only for SET (a, b) = (SELECT ...)
    Expr *value; // NULL in a plain INSERT or COPY, whose values come from its source
} Assignment;

typedef enum ActionKind {
    ACTION_INSERT,
    ACTION_UPDATE,
    ACTION_DELETE,
    ACTION_NOTHING,
} ActionKind;

typedef enum MatchKind {
    MATCH_MATCHED,
    MATCH_NOT_BY_TARGET, // WHEN NOT MATCHED
    MATCH_NOT_BY_SOURCE,
} MatchKind;

// What a write does to a row: the statement's one action, a WHEN of MERGE, or ON CONFLICT's.
typedef struct Action {
    ActionKind kind;
    MatchKind match;
    Expr *condition;        // WHEN ... AND condition, or DO UPDATE ... WHERE condition
    Vec assignments;        // of Assignment; none for DEFAULT VALUES
    const char *overriding; // "SYSTEM", "USER" or NULL
} Action;

typedef struct Conflict {
    const char *constraint;
    Vec keys;        // of Expr: the index's columns and expressions
    Vec key_options; // of text, one for each key: SQL for its COLLATE and operator class, or ""
    Expr *where;
    Action action;
    Range *excluded;
} Conflict;

typedef enum QueryKind {
    QUERY_SELECT,
    QUERY_VALUES,
    QUERY_SET,
    QUERY_INSERT,
    QUERY_UPDATE,
    QUERY_DELETE,
    QUERY_MERGE,   // from[0] is its source, and `where` its ON
    QUERY_COPY_IN, // COPY target FROM STDIN
} QueryKind;

typedef enum SetKind {
    SET_UNION,
    SET_INTERSECT,
    SET_EXCEPT,
} SetKind;

struct Query {
    QueryKind kind;
    Vec ctes;       // of Cte
    bool recursive; // WITH RECURSIVE
    Vec targets;    // of Target: the select list, or RETURNING
    Vec from;       // of Range; also UPDATE's FROM and DELETE's USING
    Expr *where, *having;
    Vec group; // of Expr; binding replaces ordinals and output names by their expressions
    bool group_distinct;
    bool aggregated; // once bound: it groups, has HAVING, or owns an aggregate
    Vec windows;     // of Window; binding copies them into their calls
    bool distinct;
    Vec distinct_on; // of Expr
    Vec order;       // of EXPR_SORT
    Expr *limit, *offset;
    bool with_ties;
    Vec locks;        // of Lock
    bool exact_names; // its column names show in a whole-row value, so equal ones stay equal
    bool breaks_ties; // it is evaluated twice, and must choose the same rows each time
    bool fence;       // no condition from outside may be evaluated inside: OFFSET 0

    Vec rows; // QUERY_VALUES: of EXPR_ROW

    SetKind set;
    bool all;
    Query *left, *right;

    Range *target;            // of a write
    Vec actions;              // of Action: one, or MERGE's
    Query *source;            // INSERT's rows; NULL for DEFAULT VALUES
    Conflict *conflict;       // INSERT's ON CONFLICT
    const char *copy_options; // QUERY_COPY_IN: SQL, such as ` WITH ("format" 'csv')`, or ""
};

typedef enum WrapperKind {
    WRAPPER_NONE,
    WRAPPER_CREATE_TABLE, // CREATE TABLE AS, SELECT INTO
    WRAPPER_COPY_OUT,
    WRAPPER_CURSOR,
    WRAPPER_PREPARE,
    WRAPPER_EXPLAIN,
} WrapperKind;

// A query, and the command around it.
typedef struct Statement {
    Query *query;
    WrapperKind wrapper;        // the outermost
    const char *before, *after; // PostgreSQL's SQL for the command, made by the parser; or ""
    Range *created;             // the RANGE_NAME of a table that it creates
    Vec created_columns;        // of text: that table's column names, if they are listed
    Vec parameter_types;        // of Type: those that a PREPARE lists, or a Parse declares
    bool copies_table;          // COPY table TO, whose `*` leaves out generated columns
} Statement;

// PostgreSQL's limit for one query block.
enum {
    TREE_MOST_COLUMNS = 1664
};

// Returns the size that the arena may reach in a pass that starts now. A limit is needed because a
// short text can stand for a huge tree, by using a part several times at each of many levels.
size_t tree_growth_limit(const Arena *arena);

// Refuses the statement if the arena has grown past `limit`. Returns false if any error is set.
bool tree_check_growth(const Arena *arena, size_t limit, Error *error);

// ---- Questions about bound nodes

static inline Expr *tree_arg(const Expr *expr, int index) {
    quota_spend(1);
    return expr->args.items[index];
}

static inline Target *tree_target(const Query *query, int index) {
    quota_spend(1);
    return query->targets.items[index];
}

static inline bool tree_is_write(const Query *query) {
    return query->kind >= QUERY_INSERT;
}

// The query that a RANGE_QUERY or RANGE_CTE reads, else NULL.
Query *tree_range_query(const Range *range);
int tree_column_count(const Range *range);
// The column's own name, whatever aliases the range has.
const char *tree_column_name(const Range *range, int index);
// The catalog's or a function's Column, or NULL for a column of a query.
const Column *tree_column(const Range *range, int index);
// The index of the relation's column of this name, or -1.
int tree_find_column(const Relation *relation, const char *name);

// Returns the composite type of the relation's rows.
const Type *tree_row_type(Arena *arena, const Relation *relation);

// Whether it is NULL, a boolean, a string, a bit string, or a number with or without a minus sign.
bool tree_is_constant(const Expr *expr);

// Whether it is a NULL, string, parameter or supplied value, which is typed by where it is used.
bool tree_is_untyped(const Expr *expr);

// Whether two bound expressions are the same tree, subqueries included. It pins the literals that
// it compares, because the answer depends on their values.
bool tree_equal(const Expr *a, const Expr *b);
// Appends the operands of nested ANDs, or the expression itself. NULL appends nothing.
void tree_conjuncts(Arena *arena, Expr *expr, Vec *conjuncts);
// Appends the ranges under `from` that are not joins, left to right.
void tree_leaves(Arena *arena, Vec from, Vec *leaves);
