#pragma once

#include "sql/dialect/emit/emitter.h"

void datafusion_begin(Emitter *e);

bool datafusion_hoists(const Emitter *e, const Range *range);

bool datafusion_renames(const Emitter *e, const Query *query);

const char *datafusion_wrap_query(Emitter *e, const Query *query);

const char *datafusion_join_equality(const Emitter *e, const Expr *test);

bool datafusion_case_as_number(const Emitter *e, const Expr *expr);
