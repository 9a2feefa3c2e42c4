#include "rewriter/verify/verify.h"

#include "rewriter/verify/cells.h"
#include "rewriter/verify/columns.h"
#include "rewriter/verify/hidden.h"
#include "rewriter/verify/routes.h"
#include "rewriter/verify/survey.h"
#include "rewriter/verify/values.h"
#include "rewriter/verify/writes.h"

bool verify_statement(Arena *arena, const PolicySet *policies, bool portable,
                      const Statement *statement, Error *error) {
    Verifier v = {.arena = arena, .policies = policies, .portable = portable, .error = error};
    survey_statement(&v, statement->query);
    if (error_is_set(error))
        return false;
    values_mark(&v, statement);
    hidden_check(&v);
    columns_check(&v, statement);
    cells_check(&v);
    VEC_EACH (const Query, write, v.writes)
        writes_check(&v, write);
    debts_demand_paid(&v, routes_of(&v, statement->query), NULL, ACTION_NOTHING, "the output");
    values_check_output(&v, statement);
    return !error_is_set(error);
}
