// Answers the requests of the approvers' page (docs/approval.md). It blocks on the state, and
// sleeps after a wrong password, so it needs a thread of its own: server/console_thread.h.
//
//     GET /                         the page
//     POST /approve, POST /deny     with the form fields id, csrf and reason
#pragma once

#include "proxy/console/access.h"

typedef struct Console {
    Config *config;
    FormKey key;
    bool has_tls;
    atomic_bool stopping; // it no longer waits for anything, and turns all requests away
} Console;

// Its data is a Console.
HttpHandler console_answer;
