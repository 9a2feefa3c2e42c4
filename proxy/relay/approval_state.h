// What a client keeps for tickets.
#pragma once

#include "proxy/approval/ticket_job.h"

typedef struct StepApproval {
    const Ticket *ticket; // approved for this step, and not yet used up; or NULL
    const char *digest;   // once it has been used up for this step
} StepApproval;

// For the message at the head of the input. See approval.h.
typedef struct HeadApproval {
    TicketJob *look;
    StepApproval *by_step; // in the arena of `look`; NULL until the steps have been compared
    int step_count;
    TicketJob *use; // for `used_step`
    int used_step;
} HeadApproval;
