// The rules for statements that do not change the schema: queries and writes, the commands around
// them (COPY, EXPLAIN, PREPARE), and those of a session (SET, transactions). kinds.c says which
// rule each kind of statement gets.
#pragma once

#include "rewriter/guard/inspect/inspector.h"

Rule commands_select, commands_insert, commands_update, commands_delete, commands_merge,
    commands_copy, commands_explain, commands_prepare, commands_declare, commands_execute,
    commands_deallocate, commands_discard, commands_transaction, commands_set, commands_show,
    commands_lock, commands_vacuum, commands_finish_earlier_work;

// Records a call of set_config that takes the setting's name, or a value that must be checked, from
// a parameter. The proxy checks those at each Bind. Returns false if the call is no such one, or no
// Bind would give the value.
bool commands_bind_setting(Inspector *inspector, const PgQuery__FuncCall *call);
