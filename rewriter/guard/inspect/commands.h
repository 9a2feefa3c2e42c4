#pragma once

#include "rewriter/guard/inspect/inspector.h"

Rule commands_select, commands_insert, commands_update, commands_delete, commands_merge,
    commands_copy, commands_explain, commands_prepare, commands_execute, commands_deallocate,
    commands_discard, commands_transaction, commands_set, commands_show, commands_lock,
    commands_vacuum, commands_finish_earlier_work;
