// What a rewrite tells its caller about the names in a message, so that the caller can check just
// those against the backend. guard/resolve/doubt.h collects it.
#pragma once

#include "sql/catalog/survey.h"

typedef struct Doubts {
    // The relations that the message names, itself or in a view or function, and what was not
    // found.
    SurveyNames names;
    bool exist; // a name or a column was not found, so a newer catalog might give another result
    bool beyond_survey; // a survey of `names` could not settle that; the whole catalog must be
                        // checked
    bool needs_own;     // a probe must describe the session's own relations
} Doubts;
