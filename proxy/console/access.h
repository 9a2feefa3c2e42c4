// Decides who may use the approvers' page, and whether a request really comes from that page.
#pragma once

#include "proxy/observe/http.h"
#include "proxy/snapshot/config.h"

// What the page's forms are signed with. It lasts as long as the process.
typedef struct FormKey {
    unsigned char bytes[32];
} FormKey;

// Whether the Host header names this machine. Without TLS, a site could otherwise point its own
// name at the loopback address, and a browser would take the page for a part of that site.
bool access_host_is_local(const HttpRequest *request);
// False if the browser says that another site made the request.
bool access_is_same_origin(const HttpRequest *request);

// The approver whose name and password the request bears, or NULL. It takes as long for any name.
const char *access_approver(Arena *arena, const Config *config, const HttpRequest *request);

void access_new_key(FormKey *key);
// The value that this approver's forms for this ticket must send back. No other site can know it.
const char *access_form_token(Arena *arena, const FormKey *key, const char *approver,
                              const char *ticket);
bool access_token_fits(const char *expected, const char *given);
