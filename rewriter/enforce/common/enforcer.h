// The state of one statement's enforcement, and which policies bear on it.
//
// The files of this folder work in three steps:
//   1. views.h and scans.h make every read of a source a plain scan, with HIDE applied.
//   2. normalise.h turns each construct into joins, GROUP BY and UNION ALL, or into a checkpoint.
//      flow.h then describes how witnesses move through what is left.
//   3. verdict.h asks the flow for what a constraint needs, and resolution.h acts on the answer.
// After an error they go on with harmless values; enforce_statement() looks once, at the end.
#pragma once

#include "base/error.h"
#include "base/map.h"
#include "rewriter/enforce/common/types.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

// A policy, other than HIDE, that this statement could violate.
typedef struct ActivePolicy {
    const Policy *policy;
    Vec sink_columns;   // of text: those of the sink that it reads
    bool reads_the_row; // it reads the sink's or the output's columns
    bool has_required;  // one of its sources is REQUIRED
    bool assignable;    // the statement has a slot for each source; else a required one is missing
    Choice *choice;     // NULL until it has judged something
} ActivePolicy;

typedef struct Enforcer {
    Arena *arena;
    const EnforceInput *input;
    Enforced *enforced;
    Error *error;
    bool portable;
    size_t most_bytes; // in the arena
    // Enforces a write in WITH. normalise/ meets those, and cannot call write/, which lies above
    // it.
    void (*enforce_write_cte)(struct Enforcer *e, Cte *cte);

    Vec sinks;      // of Relation: those that are inserted into or updated, and their ancestors
    int writes;     // in the statement
    Vec active;     // of ActivePolicy, by order
    Vec sources;    // of Relation: those of the active policies
    Vec added_ctes; // of Cte: for the top of the statement
    // Some constraint tells duplicate witnesses apart, so even rows that bind nothing are counted.
    bool weighted;
    bool merges;          // a row of the statement's main query may have several witnesses
    bool in_update_where; // the WHERE of an update is being normalised
    struct {
        bool may_stop_early;        // a semi-join may stop at its first match
        bool partial_bags, bounded; // one yields only some matches; a count(DISTINCT) is bounded
        bool has_checkpoint;        // there is a checkpoint
    } shortcuts;

    Map ancestries;      // a Vec of Relation, by Relation
    Map counts;          // by Cte and Relation
    Map totals;          // by Relation: its mentions in the whole statement
    Map normalised;      // by Cte
    Map flows;           // by Query
    Map scanned;         // by Range: the mentions that some flow accounts for
    Map exported;        // what was exported for which question
    Map identities;      // one address for each distinct question
    Map reported;        // by Policy
    Map hiding;          // an ActivePolicy for each HIDE policy in use
    int copies;          // of query blocks, made for a strategy
    bool partial_pushed; // Partial-Push has been applied to some block
} Enforcer;

// Also refuses a statement that has grown past tree_growth_limit().
bool enforcer_failed(const Enforcer *e);

// For a write whose WHERE is about to get a condition.
void enforcer_refuse_cursor(Enforcer *e, const Query *write);

// The relation and its ancestors, whose policies all apply to it. Of Relation.
Vec enforcer_ancestry(Enforcer *e, const Relation *relation);
// The relation that a range scans, be it an expanded view; else NULL.
const Relation *enforcer_scanned(const Range *range);
// Whether a policy with this source, or this sink, can bear on the statement.
bool enforcer_is_source(Enforcer *e, const Relation *relation);
bool enforcer_is_sink(Enforcer *e, const Relation *relation);
// Whether some ancestor of the relation, or the relation itself, is a source of an active policy.
bool enforcer_has_slot(Enforcer *e, const Relation *relation);

void enforcer_find_sinks(Enforcer *e, const Query *query);
// Fills in `active`, `sources` and `weighted`. Views must have been expanded.
void enforcer_find_policies(Enforcer *e, const Query *query);

// How often a query scans the relation, counting each use of a CTE, up to a large number.
// With a NULL relation: any source of an active policy.
int enforcer_count_scans(Enforcer *e, const Query *query, const Relation *relation);
int enforcer_total_scans(const Enforcer *e, const Relation *relation);
// Whether a row of the query may have several witnesses.
bool enforcer_may_merge(Enforcer *e, const Query *query);
// Whether anything is lost if the query's witnesses are ignored.
bool enforcer_needs_witnesses(Enforcer *e, const Query *query);

// Notes for the client's notice and for `explain` that a policy took part.
void enforcer_report(Enforcer *e, const Policy *policy, bool may_alter);
// Notes how a part of the policy was computed. The heaviest strategy is the one that is reported.
void enforcer_report_strategy(Enforcer *e, ActivePolicy *active, Strategy strategy,
                              const char *reason);

// Maps keyed by an address.
void *enforcer_map_get(const Map *map, const void *key);
void enforcer_map_put(Enforcer *e, Map *map, const void *key, const void *value);
