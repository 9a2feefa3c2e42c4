// Policies as the rewriter sees them: a compiled Policy, and the PolicySet of all that are loaded.
// Both are immutable, and belong to the catalog that they were compiled against. docs/policies.md
// describes the language. A policy gets here in three stages:
//
//     read/       files and templates become tokens, grouped by shape
//     collapse/   many similar policies become a few rules, kept in a Library
//     compile/    each rule is checked against the catalog, and becomes a Policy
#pragma once

#include "policy/history.h"
#include "sql/tree/tree.h"

// What happens when a constraint fails, in the order in which the resolutions act.
typedef enum Resolution {
    RESOLUTION_HIDE,
    RESOLUTION_MASK,
    RESOLUTION_KILL, // RETRY is this with a `retry_hint`
    RESOLUTION_ASK,
    RESOLUTION_REMOVE,
    RESOLUTION_TUPLE_UDF,
    RESOLUTION_RELATION_UDF,
} Resolution;

typedef struct Source {
    Range *row; // a RANGE_ROW with its relation
    bool required;
    Vec columns; // of text: it counts only where a statement uses one of these. Empty: everywhere
} Source;

// The logins for which a policy holds. A zeroed one has them all.
typedef struct LoginScope {
    bool only;  // TO: it holds for `logins`. Otherwise it holds for all except them
    Vec logins; // of text
} LoginScope;

// The kinds of write that a sink is FOR.
typedef enum SinkWrite {
    SINK_INSERT = 1 << 0,
    SINK_UPDATE = 1 << 1,
    SINK_DELETE = 1 << 2,
} SinkWrite;

// What a column of the source reads as in a row that violates a MASK policy.
typedef struct ColumnMask {
    const char *column;
    Expr *value;
} ColumnMask;

// One of the keys after GROUP BY, which sort the source's rows into cells.
typedef struct CellKey {
    const char *column;
    Expr *value; // what the column reads as
} CellKey;

typedef struct Policy {
    const char *name;        // shared by all the policies from one template
    const char *description; // "" if it has none
    int order;               // its place among all policies as loaded
    LoginScope scope;
    bool observe;         // it is only reported, never enforced
    Vec sources;          // of Source
    Range *sink;          // a RANGE_ROW with its relation, or NULL
    unsigned sink_writes; // a set of SinkWrite; 0 without a sink
    Range *output;        // a RANGE_ROW with the _OUTPUT_ columns in use, or NULL if none is
    bool is_cap;          // its constraint has an aggregate that is `over_output`
    Resolution resolution;
    const char *retry_hint; // the text of RETRY, or NULL
    Vec masks;              // of ColumnMask
    Vec keys;               // of CellKey; empty without GROUP BY
    Vec totals;             // of text: the columns after TOTALS
    const char *udf_schema, *udf_name;
    // The constraint, as a bound boolean expression. The rewriter may rely on these properties:
    //
    // - Every function, operator, type and relation has its schema.
    // - Dimensions have become subqueries, and each subquery is marked `from_policy`.
    // - A source's columns occur only inside an aggregate over the witnesses (`over_bag`), an
    //   EXPR_SINGLE or an EXPR_SOLE. These do not nest, and use no range of a subquery around them.
    // - SINGLE(c) says that all the witnesses agree on c, and SOLE(c) is that value. So `c > 1`
    //   reads CASE WHEN SINGLE(c) THEN SOLE(c) > 1 END if c is a bare column.
    // - Each `over_bag` aggregate, each of its arguments, and each argument of SINGLE and SOLE has
    //   its `type` set, if the backend can tell it.
    // - It means the same in every session, or ends the statement (session/condition.h).
    // - Its positions mean nothing. Its equal parts may be one node, which other policies may have
    //   too (sql/tree/keep.h). So may they have the ranges of its sources and its sink.
    Expr *constraint;
    // For a UDF: conditions over $1, a member of its object, that end the statement if a setting of
    // this session would change that member's JSON. The second is for a member that it names.
    const Expr *member_check, *named_member_check;
} Policy;

typedef struct PolicySet PolicySet;

// These return the policies (of Policy) that name exactly this relation as a source, or as the
// sink. The policies are the collapsed ones, each once, sorted by `order`.
Vec policy_set_with_source(const PolicySet *set, const Relation *relation);
Vec policy_set_with_sink(const PolicySet *set, const Relation *relation);
// Returns a policy of this name, or NULL.
const Policy *policy_set_find(const PolicySet *set, const char *name);

// A row of SHOW pgweir.policies: a policy or a template as written. Absent parts are "".
typedef struct ListingRow {
    const char *name, *sources, *sink, *resolution, *description;
    const char *masked, *keys, *totals; // names of columns
} ListingRow;

// A relation that some policy names.
typedef struct NamedRelation {
    const char *schema, *name;
    const Relation *relation; // NULL while it does not exist
    const char *policy;       // one policy that names it: the broken one, if there is one
    bool source, required, sink;
    // Sets of SinkWrite: those that its sink policies are for, and those in which one of them
    // judges each row by itself.
    unsigned sink_writes, judged_writes;
    Lookback reads, writes; // of pgweir.has_read() and pgweir.rows_written()
    bool looked_up;         // a dimension or a subquery reads it, perhaps through views
    const char *broken;     // why a policy with this source or sink cannot be enforced now, or NULL
} NamedRelation;

Vec policy_set_listing(const PolicySet *set);   // of ListingRow, in the order of loading
Vec policy_set_relations(const PolicySet *set); // of NamedRelation, each relation once
// Of text, in lower case: the settings that a client may not change, because constraints read them.
// A last "*" stands for any ending, and "*.*" for every custom setting.
Vec policy_set_settings(const PolicySet *set);
// What a constraint can read and a client could change, other than rows and settings.
typedef enum SharedState {
    STATE_SEQUENCES = 1 << 0, // any sequence, since it is not known which
    STATE_LARGE_OBJECTS = 1 << 1,
    STATE_ADVISORY_LOCKS = 1 << 2,
    STATE_SEED = 1 << 3, // of random()
    STATE_COMMENTS = 1 << 4,
    STATE_SCHEMA = 1 << 5, // which tables and types there are, and what they are like
} SharedState;

// Returns the set of SharedState that policies read.
unsigned policy_set_states(const PolicySet *set);
// A relation that a policy names in a string, as in nextval('tickets').
typedef struct QuotedName {
    const char *name; // without its schema
    const char *policy;
} QuotedName;

// Of QuotedName, each name once.
Vec policy_set_quoted_names(const PolicySet *set);
// A constraint that depends on the session ends its statement unless that is as a fresh one, by
// casting a marker to boolean. That is a string which starts so, and which the rewriter must sign.
#define POLICY_SESSION_MARKER "pgweir:session:"
// If `marker` is such a string, sets the refusal for the client and returns true.
bool policy_set_translate_refusal(const PolicySet *set, const char *marker, Error *error);
// Whether the login lacks the privilege, "INSERT" or "UPDATE", on this column and has it on others.
// The first function says whether that is so for any column and login. Both are false without a
// UDF.
bool policy_set_has_column_grants(const PolicySet *set, const Relation *relation);
bool policy_set_withholds(const PolicySet *set, const Relation *relation, const char *column,
                          const char *privilege, const char *login);
// Of Function: the UDFs, and what constraints call outside pg_catalog.
Vec policy_set_functions(const PolicySet *set);
// A type that a policy casts to, and that is not built in.
typedef struct NamedType {
    const TypeDefinition *type;
    const char *policy;
} NamedType;

// Of NamedType, each type once.
Vec policy_set_types(const PolicySet *set);
// What the policies of all logins, observed ones included, need of the proxy's state.
typedef struct StateNeeds {
    bool any;        // one uses history or tickets
    int64_t horizon; // the longest interval that one looks back, in milliseconds
} StateNeeds;

StateNeeds policy_set_state_needs(const PolicySet *set);
// Of text, each starting with a file and line: warnings about what loads but is probably a mistake.
Vec policy_set_warnings(const PolicySet *set);

// NULL is allowed.
void policy_set_free(PolicySet *set);
