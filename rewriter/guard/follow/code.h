// Checks the code that a statement runs: functions, operators, casts, and the checks and functions
// of types. Built-ins are decided by lists/builtin.h, and an SQL function by its body. Of the rest,
// only what `allow_functions` lists and what sql/catalog/extension.h finds harmless may run.
//
// The types of arguments are not known here, so a name stands for each overload that
// resolve/overload.h cannot rule out.
#pragma once

#include "rewriter/guard/follow/follower.h"

void code_follow_call(Follower *follower, const Route *route, const Reference *reference);
void code_follow_operator(Follower *follower, const Route *route, const Reference *reference);
void code_follow_type_name(Follower *follower, const Route *route, const Reference *reference);
// For CREATE EXTENSION IF NOT EXISTS. Refuses it unless the extension is installed.
void code_follow_extension(Follower *follower, const Route *route, const Reference *reference);
// Notes that the statement handles values of this type. If `made`, it also converts values to the
// type, which runs a domain's checks.
void code_follow_type(Follower *follower, const Route *route, const Type *type, bool made);
// Checks the casts and overloads that can run unnamed, because of the types that the statement
// handles. Call it after all the names have been followed.
void code_follow_implied(Follower *follower, const Route *route);

// Works out a Guard's `off_path_operators`.
Vec code_off_path_operators(Arena *arena, const Guard *guard);
