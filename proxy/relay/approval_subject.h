// What approval.h and approval_stop.h share: how a client's message becomes the subject of a
// ticket, and how the client waits for the stored tickets.
#pragma once

#include "proxy/approval/subject.h"
#include "proxy/relay/supplier.h"

// `target` is the prepared statement, if the step is an EXECUTE of one from an earlier message.
// `texts` is on the request's command. The result points into both commands, and into the Bind.
Subject approval_subject(const SupplyRequest *request, const Command *target, TextCursor *texts);

// A job for the state in force.
TicketJob *approval_subject_new_job(const Client *client, TicketWork work, const Task *task);
// Holds up the client's requests and replies until the job has returned. The caller keeps the job.
void approval_subject_run_job(Client *client, TicketJob *job);
