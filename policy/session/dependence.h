// What a piece of SQL can read of the session that runs it, and the state for finding that out.
#pragma once

#include "policy/session/fresh.h"
#include "policy/session/reads.h"

// A relation or a type that code names without a schema. A client could put another in its way.
typedef struct BareName {
    const Relation *relation;
    const TypeDefinition *type; // if `relation` is NULL
    bool own_path;  // the function sets its search path, so only a temporary object could
    bool ambiguous; // the catalog does not tell which one is meant
    bool called;    // the code calls a function of this name, and the type could make that a cast
} BareName;

typedef struct Dependence {
    unsigned reads; // of Reads
    Vec settings;   // of text, in lower case: those that it looks up by name
    Vec prefixes;   // of text: it may read any setting whose name starts so
    Vec bare_names; // of BareName
    // The rest is for state.h.
    unsigned states;      // of SharedState
    Vec relations;        // of text: those that it names in a string
    const char *unsteady; // a function or a view whose result any statement can change, or NULL
    const char *unseen;   // a function that uses dynamic SQL or another language, or NULL
} Dependence;

// It is shared by all the policies of one set.
typedef struct Analyser {
    Arena *arena, *scratch;
    Arena *trees; // for what becomes a part of the policy that is being compiled
    const Catalog *catalog;
    Fresh fresh;
    Map known;                // by the address of a Relation or Routine: its Dependence
    Vec active;               // the Relations and Routines that are being analysed, outermost first
    int cycles;               // how often one of those was met again
    const char *simple_types; // see typed_is_compound(); NULL until it is needed
} Analyser;

void dependence_add_setting(Arena *arena, Dependence *dependence, const char *name);
void dependence_add_prefix(Arena *arena, Dependence *dependence, const char *prefix);
void dependence_add_relation(Arena *arena, Dependence *dependence, const char *name);
void dependence_add_bare_name(Arena *arena, Dependence *dependence, BareName name);
void dependence_merge(Arena *arena, Dependence *into, const Dependence *from);
// Removes what a function hides from its body: the settings of its SET clauses, and the role if it
// is SECURITY DEFINER.
void dependence_remove_own(Dependence *dependence, const Routine *routine);
