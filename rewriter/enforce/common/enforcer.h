// The state that all passes share while they rewrite one statement, and the search for the policies
// that apply to it.
//
// A pass that refuses the statement sets `error`, and goes on with placeholder values instead of
// returning a status. enforce_statement() checks for the error between the steps and at the end.
#pragma once

#include "base/error.h"
#include "base/map.h"
#include "rewriter/enforce/common/types.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

// A policy, other than HIDE and MASK, that this statement could violate.
typedef struct ActivePolicy {
    const Policy *policy;
    Vec sink_columns;   // of text: those of the sink that it reads
    bool reads_the_row; // it reads the sink's or the output's columns
    bool has_required;  // one of its sources is REQUIRED
    bool assignable;    // each source has a slot; if not, a REQUIRED source is missing
    bool sink_written;  // write/ has met a write that stores rows in its sink
    bool may_skip_rows; // it is a cap on proposed rows, of which some may not be inserted
    Choice *choice;     // the report for `explain`; NULL until a verdict has been built
} ActivePolicy;

typedef struct Enforcer {
    Arena *arena;
    const EnforceInput *input;
    Enforced *enforced;
    Error *error;
    bool portable;     // the engine is not PostgreSQL, so the rewrite must keep to common SQL
    size_t most_bytes; // the size that the arena may grow to
    // Enforces a write in WITH. It is a callback because normalise/ needs it and lies below write/.
    void (*enforce_write_cte)(struct Enforcer *e, Cte *cte);

    Vec sinks;            // of Relation: those that are written, and their ancestors
    int writes;           // how many writes the statement has
    Vec active;           // of ActivePolicy, in the order of the policies
    Vec own_policies;     // of Policy: those made for this statement, by prepare/mask_write.h
    Vec sources;          // of Relation: those of the active policies
    Vec added_ctes;       // of Cte: those that will stand at the top of the statement
    bool added_recursion; // one of those may read itself
    // Some constraint counts duplicate witnesses, as count(*) and sum() do. Then it matters how
    // often a join repeats a row, even a join with a table that is no source.
    bool weighted;
    bool fallible; // some constraint can fail, and so is evaluated only on the rows that it judges
    bool merges;   // a row of the statement's main query may have several witnesses
    bool in_update_where; // the WHERE of an update is being normalised
    // What shortcut/ allows the lower layers to do, and what they report back.
    struct {
        bool may_stop_early; // a semi-join may stop at its first match
        bool partial_bags;   // a shortcut left out some witnesses, so only a pass is certain
        bool bounded;        // a count(DISTINCT) was replaced by a bound
        bool has_checkpoint; // the statement has a checkpoint
    } shortcuts;
    // For verdict/running.c.
    struct {
        Cte *stamp;        // tells this execution from others, or NULL until it is needed
        int copy_position; // from 1, of a COPY, which can have no CTE; else 0
        Map settings;      // by a cap's aggregate: the name of the setting that holds its value
        int count;         // how many names have been given out
        bool holds_output; // the output must be computed whole before its first row leaves
    } running;
    // For verdict/ticket.c.
    struct {
        Expr *approval; // the supplied value, or NULL until it is needed
        Vec stops;      // of Expr: the CASE of each stop that gives a ticket
        int part;       // how many writes in WITH have been enforced
    } tickets;

    Map ancestries;      // by Relation: the result of enforcer_ancestry()
    Map sink_writes;     // by a Relation of `sinks`: the set of SinkWrite that it gets
    Map counts;          // by Cte and Relation: how often the CTE scans the relation
    Map totals;          // by Relation or listed Source: how often the whole statement scans it
    Map normalised;      // the set of Ctes that have been normalised
    Map flows;           // by Query: its Flow
    Map scanned;         // the set of Ranges that some flow accounts for
    Map attached;        // the set of Ranges that normalise/site.h has added
    Map exported;        // by Flow, Annotation and slots: the subquery's column that holds it
    Map identities;      // by text: the result of annotation_identity()
    Map reported;        // by Policy: the list of `enforced` that it was last added to
    Map hiding;          // by Policy: an ActivePolicy for each HIDE or MASK policy in use
    Map masking;         // by Relation: the result of mask_policies()
    Map definitions;     // by Relation: the bound query of a view that was not expanded
    Map parameters;      // by number: how the statement uses each, for prepare/parameters.c
    Map view_writes;     // by Query: what write/through.c keeps of a write that named a view
    Vec packings;        // for aggregate/volume.c
    int copies;          // how many query blocks the strategies have copied
    bool partial_pushed; // Partial-Push has been applied to some block
} Enforcer;

// Whether the statement has been refused. It also refuses one that has grown past
// tree_growth_limit().
bool enforcer_failed(const Enforcer *e);

// Refuses a write with WHERE CURRENT OF, since SQL allows no other condition beside that. Call it
// before adding a condition to a write.
void enforcer_refuse_cursor(Enforcer *e, const Query *write);

// Adds a query that is normalised already to the CTEs at the top of the statement.
Cte *enforcer_add_cte(Enforcer *e, const char *name, Query *query, const char *materialized);

// The relation, and all that it inherits from or is a partition of. The policies of all these apply
// to it. Of Relation.
Vec enforcer_ancestry(Enforcer *e, const Relation *relation);
// The table that a range scans, or the view that it was expanded from. NULL for any other range.
const Relation *enforcer_scanned(const Range *range);
// Whether the policy has no sink, or the statement writes its sink.
bool enforcer_could_apply(const Enforcer *e, const Policy *policy);
// Whether the relation is a source of such a policy.
bool enforcer_is_source(Enforcer *e, const Relation *relation);
// Whether the relation is the sink of any policy.
bool enforcer_is_sink(Enforcer *e, const Relation *relation);
// Whether the policy's sink is this relation or an ancestor, FOR one of `writes`, a set of
// SinkWrite.
bool enforcer_judges_write(Enforcer *e, const Policy *policy, const Relation *relation,
                           unsigned writes);
// The set of SinkWrite that an action makes, or that all the actions of a write do.
unsigned enforcer_action_writes(const Action *action);
unsigned enforcer_query_writes(const Query *write);
// Whether some ancestor of the relation, or the relation itself, is a source of an active policy.
bool enforcer_has_slot(Enforcer *e, const Relation *relation);

// The statement's writes: those in its WITH, and itself if it is one. Of Query.
Vec enforcer_writes(Enforcer *e, const Query *statement);
// Fills in `sinks` and `writes`. Call it first, since the sinks decide which policies apply.
void enforcer_find_sinks(Enforcer *e, const Query *query);
// Fills in `active`, `sources` and `weighted`. Views must have been expanded.
void enforcer_find_policies(Enforcer *e, const Query *query);

// How often a query scans the relation, counting each use of a CTE. Counting stops at about a
// million. With a NULL relation, the result only tells whether it scans any source of an active
// policy.
int enforcer_count_scans(Enforcer *e, const Query *query, const Relation *relation);
// The same for the scans at which a source counts. One with a column list is idle at the others.
int enforcer_count_slots(Enforcer *e, const Query *query, const Source *source);
// The same for the whole statement, as enforcer_find_policies() counted it.
int enforcer_total_slots(const Enforcer *e, const Source *source);
// Whether a row of the query may have several witnesses.
bool enforcer_may_merge(Enforcer *e, const Query *query);
// Whether a verdict could depend on the query's witnesses: it reads a source, or their number
// counts.
bool enforcer_needs_witnesses(Enforcer *e, const Query *query);

// Notes for the client's notice and for `explain` that a policy took part.
void enforcer_report(Enforcer *e, const Policy *policy, bool may_alter);
// Notes for `explain` how a part of the policy was computed. If the parts differ, the most costly
// strategy is reported.
void enforcer_report_strategy(Enforcer *e, ActivePolicy *active, Strategy strategy,
                              const char *reason);

// Get and put for maps whose key is an address.
void *enforcer_map_get(const Map *map, const void *key);
void enforcer_map_put(Enforcer *e, Map *map, const void *key, const void *value);
