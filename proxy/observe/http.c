#include "proxy/observe/http.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_REQUEST = 16 * 1024
};

struct Visit {
    Stream stream;
    HttpServer *http;
    int place;
    bool answered;
};

typedef uint64_t Gauge(const Database *database, const Served *served);

static uint64_t is_up(const Database *database, const Served *served) {
    (void)served;
    return database->up;
}

static uint64_t policy_count(const Database *database, const Served *served) {
    (void)database;
    return library_count(served->library);
}

static uint64_t snapshot_id(const Database *database, const Served *served) {
    (void)served;
    return database->snapshot_id;
}

// Returns the sum over all databases. `out` may be NULL.
static uint64_t print_gauge(Registry *registry, const char *name, Gauge *gauge, Buf *out) {
    Config *config = registry_config(registry);
    Vec databases = config ? config->databases : (Vec){0};
    uint64_t sum = 0;
    VEC_EACH (Served, served, databases) {
        Database *database = registry_database(registry, served->name);
        uint64_t value = database ? gauge(database, served) : 0;
        if (out)
            metrics_print_database(out, name, served->name, value);
        sum += value;
        database_release(database);
    }
    config_release(config);
    return sum;
}

static void print_metrics(Registry *registry, Buf *out) {
    static const struct {
        const char *name, *help;
        Gauge *gauge;
    } gauges[] = {
        {"backend_up", "Whether the last look at the catalog succeeded.", is_up},
        {"policies", "Policies in force, each instance of a template counting.", policy_count},
        {"snapshot", "The id of the snapshot in force.", snapshot_id},
    };
    metrics_print(out);
    for (size_t i = 0; i < COUNT_OF(gauges); i++) {
        metrics_print_heading(out, gauges[i].name, gauges[i].help);
        print_gauge(registry, gauges[i].name, gauges[i].gauge, out);
    }
}

static bool is_path(const char *target, const char *path) {
    return text_starts_with(target, path) && strchr(" ?", target[strlen(path)]);
}

// Returns the status.
static const char *route(const HttpServer *http, const char *request, Buf *body) {
    if (!text_starts_with(request, "GET ") && !text_starts_with(request, "HEAD "))
        return "405 Method Not Allowed";
    const char *target = strchr(request, ' ') + 1;
    if (is_path(target, "/metrics")) {
        print_metrics(http->registry, body);
    } else if (is_path(target, "/health")) {
        buf_add_text(body, "ok\n");
    } else if (is_path(target, "/ready")) {
        bool ready = http->serving && print_gauge(http->registry, NULL, is_up, NULL) > 0;
        buf_add_text(body, ready ? "ready\n" : "not ready\n");
        return ready ? "200 OK" : "503 Service Unavailable";
    } else {
        buf_add_text(body, "The paths are /metrics, /health and /ready.\n");
        return "404 Not Found";
    }
    return "200 OK";
}

static void answer(Visit *visit, const char *request) {
    Buf body = {0}, *out = stream_output(&visit->stream);
    const char *status = route(visit->http, request, &body);
    buf_printf(out,
               "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
               "Content-Length: %zu\r\nConnection: close\r\n\r\n%s",
               status, body.length, text_starts_with(request, "HEAD ") ? "" : buf_text(&body));
    buf_free(&body);
    visit->answered = true;
}

static void on_closed(Stream *stream) {
    free(stream->owner);
}

static void end_visit(Visit *visit) {
    if (!visit)
        return;
    visit->http->visits[visit->place] = NULL;
    stream_close(&visit->stream, on_closed);
}

static void on_event(Stream *stream) {
    Visit *visit = stream->owner;
    const char *request = stream_input(stream);
    if (!visit->answered && stream_available(stream) &&
        (strstr(request, "\r\n\r\n") || strstr(request, "\n\n")))
        answer(visit, request);
    stream_flush(stream);
    if (visit->answered ? !stream_unsent(stream)
                        : stream->ended || stream_available(stream) > MAX_REQUEST)
        end_visit(visit);
    else
        stream_settle(stream, !visit->answered);
}

static void on_accept(void *data, int fd, const Address *peer) {
    (void)peer;
    HttpServer *http = data;
    Visit *visit = memory_alloc(sizeof *visit);
    visit->http = http;
    visit->place = http->next;
    http->next = (http->next + 1) % MONITOR_MAX_VISITS;
    end_visit(http->visits[visit->place]);
    http->visits[visit->place] = visit;
    stream_open(&visit->stream, http->loop, &http->buffers, fd, on_event, visit);
    stream_settle(&visit->stream, true);
}

bool http_start(HttpServer *http, uv_loop_t *loop, Registry *registry, const char *address,
                Error *error) {
    http->loop = loop;
    http->registry = registry;
    http->listeners = (Listeners){.on_accept = on_accept, .data = http};
    return !address || (listener_bind(&http->listeners, loop, address, error) &&
                        listener_start(&http->listeners, " for metrics", error));
}

void http_close(HttpServer *http) {
    listener_close(&http->listeners);
    for (int i = 0; i < MONITOR_MAX_VISITS; i++)
        end_visit(http->visits[i]);
}

void http_free(HttpServer *http) {
    listener_free(&http->listeners);
    stream_pool_free(&http->buffers);
}
