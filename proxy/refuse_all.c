// Until there is an enforcer, every governed statement is refused.
#include "rewriter/enforce.h"

bool enforce_statement(Arena *arena, const EnforceInput *input, Statement *statement,
                       Enforced *enforced, Error *error) {
    (void)arena, (void)input, (void)statement, (void)enforced;
    return error_refuse(error, "Read other tables.", "this statement cannot be enforced");
}

const char *enforce_strategy_name(Strategy strategy) {
    (void)strategy;
    return "auto";
}

bool enforce_translate_stop(Arena *arena, const PolicySet *policies, const char *message,
                            const char **policy_name, Error *error) {
    (void)arena, (void)policies, (void)message, (void)policy_name, (void)error;
    return false;
}
