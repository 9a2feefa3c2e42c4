#include "base/shortage.h"

#include "base/budget.h"

bool shortage_explain(Error *error) {
    error_set(error, SQLSTATE_OUT_OF_MEMORY,
              "pgweir: refused: out of memory for this statement, under max_memory_bytes (%zu)",
              budget_limit());
    return error_hint(error,
                      "Try again, split it up, or send the data as parameters or with COPY.");
}
