// Runs a client's consultations of the state, and keeps its worker's leases up to date.
#pragma once

#include "proxy/relay/client.h"

// A new one for the store in force.
Consultation *history_jobs_new(Client *client, const Task *task);
// Whether a read of this relation is covered by a lease. If it is not, `*lease` is the one to ask
// for. A lease that is about to end is renewed in the background.
bool history_jobs_is_leased(Client *client, const Task *task, const Tracked *mark, int64_t now,
                            int64_t *lease);

// These hold up the client's requests and replies until the job has returned. The first leaves the
// consultation to the caller, and the others take it over.
void history_jobs_run(Client *client, Consultation *consultation);
void history_jobs_mark_again(Client *client, Consultation *consultation);
void history_jobs_settle(Client *client, Consultation *consultation, int64_t rows);
