#include "proxy/console/console.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/approval/view.h"
#include "proxy/console/page.h"
#include "proxy/observe/metrics.h"
#include "proxy/observe/recent_stops.h"
#include "rewriter/redact.h"

#include <string.h>

enum {
    // No request is answered meanwhile, so guesses are this far apart however many send them.
    PAUSE_AFTER_GUESS_MS = 500,
    // A ticket is shown whole or not at all, until the page has this many, or this much SQL.
    MAX_SHOWN = 200,
    MAX_SHOWN_BYTES = 4 << 20,
};

#define STATE_PROBLEM "The tickets cannot be read or written now. The proxy's log says why."

static const char *const guard_headers[][2] = {
    {"Content-Security-Policy", "default-src 'none'; style-src 'self'; form-action 'self'; "
                                "frame-ancestors 'none'; base-uri 'none'"},
    {"X-Frame-Options", "DENY"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Opener-Policy", "same-origin"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

// One request of an approver who has logged in.
typedef struct Visit {
    const Console *console;
    const HttpRequest *request;
    HttpResponse *response;
    const char *approver;
    Arena *arena;
    StoreCall call;
} Visit;

static HttpStatus say(HttpResponse *response, HttpStatus status, const char *message) {
    page_add_message(&response->body, message);
    return status;
}

static bool read_tickets(Visit *visit, Page *page) {
    Vec live;
    if (!tickets_outline(&visit->call, &(TicketFilter){0}, &live))
        return false;
    size_t bytes = 0;
    VEC_EACH (const Ticket, outline, live) {
        Ticket *whole = NULL;
        if (outline->status != TICKET_WAITING) {
            vec_insert(page->arena, &page->decided, 0, outline);
            continue;
        }
        page->waiting_count++;
        if (page->waiting.count < MAX_SHOWN && bytes < MAX_SHOWN_BYTES &&
            !tickets_get(&visit->call, outline->id, &whole))
            return false;
        if (whole) {
            vec_push(page->arena, &page->waiting, whole);
            bytes += strlen(whole->statement) + strlen(whole->parameters);
        }
    }
    return true;
}

// A stopped statement may hold the very secret that it was stopped for, so its literals are shown
// only if the audit log keeps them too.
static HttpStatus show(Visit *visit) {
    const Config *config = visit->console->config;
    Page page = {.arena = visit->arena, .approver = visit->approver, .key = &visit->console->key};
    bool asks = false;
    VEC_EACH (const Served, served, config->databases)
        asks |= library_has_asks(served->library);
    if (asks && !read_tickets(visit, &page))
        page.problem = STATE_PROBLEM;
    if (asks)
        store_report(&visit->call);
    page.stops = recent_stops_list(visit->arena);
    for (int i = 0; !config->settings->audit_literals && i < page.stops.count; i++) {
        RecentStop *stop = page.stops.items[i];
        stop->statement = redact_literals(visit->arena, stop->statement);
    }
    page_add_overview(&visit->response->body, &page);
    return page.problem ? HTTP_UNAVAILABLE : HTTP_OK;
}

static HttpStatus fail_state(Visit *visit) {
    store_report(&visit->call);
    return say(visit->response, HTTP_UNAVAILABLE, STATE_PROBLEM);
}

static HttpStatus store_decision(Visit *visit, const char *id, TicketStatus status,
                                 const char *reason) {
    Ticket *ticket, *decided;
    if (!tickets_get(&visit->call, id, &ticket))
        return fail_state(visit);
    if (ticket && text_equal(ticket->task.login, visit->approver))
        return say(visit->response, HTTP_FORBIDDEN,
                   "Your own login asked for this, so another approver must decide.");
    if (!tickets_decide(&visit->call, id, status, visit->approver, reason, &decided) ||
        (!decided && !tickets_get(&visit->call, id, &ticket)))
        return fail_state(visit);
    if (!decided)
        return say(visit->response, HTTP_CONFLICT,
                   arena_printf(visit->arena, "Too late: %s.",
                                view_why_undecidable(visit->arena, id, ticket)));
    http_add_header(visit->response, "Location", "/");
    return HTTP_SEE_OTHER;
}

static HttpStatus decide(Visit *visit, TicketStatus status) {
    Arena *arena = visit->arena;
    const char *id = http_form_field(arena, visit->request, "id");
    const char *reason = http_form_field(arena, visit->request, "reason");
    if (!access_is_same_origin(visit->request) ||
        !access_token_fits(access_form_token(arena, &visit->console->key, visit->approver, id),
                           http_form_field(arena, visit->request, "csrf")))
        return say(visit->response, HTTP_FORBIDDEN,
                   "The form did not come from this page, or the proxy has restarted since.");
    if (strlen(reason) > TICKETS_MAX_REASON)
        return say(visit->response, HTTP_BAD_REQUEST,
                   arena_printf(arena, "A reason may have at most %d bytes.", TICKETS_MAX_REASON));
    return store_decision(visit, id, status, reason);
}

static HttpStatus route(Visit *visit) {
    const char *path = visit->request->path, *method = visit->request->method;
    bool decides = text_among(path, "/approve /deny");
    if (!decides && !text_equal(path, "/"))
        return say(visit->response, HTTP_NOT_FOUND, "There is no such page.");
    if (!text_among(method, decides ? "POST" : "GET HEAD")) {
        http_add_header(visit->response, "Allow", decides ? "POST" : "GET, HEAD");
        return say(visit->response, HTTP_METHOD_NOT_ALLOWED, "Use the buttons on the page.");
    }
    return decides ? decide(visit, text_equal(path, "/approve") ? TICKET_APPROVED : TICKET_DENIED)
                   : show(visit);
}

static HttpStatus challenge(const HttpRequest *request, HttpResponse *response) {
    if (http_header(request, "Authorization")) {
        char peer[ADDRESS_TEXT_SIZE];
        metrics_add(METRIC_CONSOLE_LOGIN_FAILURES, 1);
        log_warning("console: a wrong name or password from %s", http_peer(request, peer));
        uv_sleep(PAUSE_AFTER_GUESS_MS);
    }
    http_add_header(response, "WWW-Authenticate", "Basic realm=\"pgweir\", charset=\"UTF-8\"");
    return say(response, HTTP_UNAUTHORIZED, "Sign in as one of the approvers.");
}

static HttpStatus admit(const Console *console, Arena *arena, const HttpRequest *request,
                        HttpResponse *response) {
    if (console->stopping)
        return say(response, HTTP_UNAVAILABLE, "The proxy is stopping.");
    if (!console->has_tls && !access_host_is_local(request))
        return say(response, HTTP_FORBIDDEN, "Without TLS, open this page as localhost.");
    if (text_equal(request->path, "/style.css")) {
        response->content_type = "text/css";
        buf_add_text(&response->body, page_style);
        return HTTP_OK;
    }
    const Config *config = console->config;
    Visit visit = {console,  request,
                   response, access_approver(arena, config, request),
                   arena,    store_call(config->store, arena, config->settings->state_timeout)};
    return visit.approver ? route(&visit) : challenge(request, response);
}

void console_answer(void *data, const HttpRequest *request, HttpResponse *response) {
    Arena arena = {0};
    response->content_type = "text/html; charset=utf-8";
    for (size_t i = 0; i < COUNT_OF(guard_headers); i++)
        http_add_header(response, guard_headers[i][0], guard_headers[i][1]);
    response->status = admit(data, &arena, request, response);
    arena_free(&arena);
}
