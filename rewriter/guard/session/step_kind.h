// What a statement does with the session's prepared statements.
#pragma once

typedef enum StepKind {
    STEP_OTHER,
    STEP_PREPARE,        // PREPARE `name`: the step describes what an EXECUTE of it will do
    STEP_EXECUTE,        // EXECUTE `name`, alone or inside EXPLAIN or CREATE TABLE AS
    STEP_DEALLOCATE,     // DEALLOCATE `name`
    STEP_DEALLOCATE_ALL, // also DISCARD ALL
} StepKind;
