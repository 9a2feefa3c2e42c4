// Answers each HTTP request from the process's metrics and the state of its databases.
#include "proxy/server/endpoints.h"

#include "base/text.h"
#include "proxy/observe/metrics.h"
#include "proxy/observe/observed.h"

// Reads a metric that has one value for each database.
typedef uint64_t Gauge(const Database *database, const Served *served);

static uint64_t is_up(const Database *database, const Served *served) {
    (void)served;
    return database_is_up(database);
}

static uint64_t policy_count(const Database *database, const Served *served) {
    (void)database;
    return library_count(served->library);
}

static uint64_t snapshot_id(const Database *database, const Served *served) {
    (void)served;
    return database->snapshot_id;
}

// Prints a line for each database, unless `out` is NULL. Returns the sum of their values.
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
        {"backend_up", "Whether the last look at the catalog succeeded, and none is overdue.",
         is_up},
        {"policies", "Policies in force, each instance of a template counting.", policy_count},
        {"snapshot", "The id of the snapshot in force.", snapshot_id},
    };
    metrics_print(out);
    observed_print(out);
    for (size_t i = 0; i < COUNT_OF(gauges); i++) {
        metrics_print_heading(out, gauges[i].name, gauges[i].help);
        print_gauge(registry, gauges[i].name, gauges[i].gauge, out);
    }
}

static HttpStatus route(const Endpoints *endpoints, const HttpRequest *request, Buf *body) {
    if (!text_among(request->method, "GET HEAD"))
        return HTTP_METHOD_NOT_ALLOWED;
    if (text_equal(request->path, "/metrics")) {
        print_metrics(endpoints->registry, body);
        return HTTP_OK;
    }
    if (text_equal(request->path, "/health")) {
        buf_add_text(body, "ok\n");
        return HTTP_OK;
    }
    if (text_equal(request->path, "/ready")) {
        bool ready = endpoints->serving && print_gauge(endpoints->registry, NULL, is_up, NULL) > 0;
        buf_add_text(body, ready ? "ready\n" : "not ready\n");
        return ready ? HTTP_OK : HTTP_UNAVAILABLE;
    }
    buf_add_text(body, "The paths are /metrics, /health and /ready.\n");
    return HTTP_NOT_FOUND;
}

static void on_request(void *data, const HttpRequest *request, HttpResponse *response) {
    response->content_type = "text/plain; version=0.0.4; charset=utf-8"; // Prometheus's format
    response->status = route(data, request, &response->body);
}

static void on_accept(void *data, int fd, const Address *peer) {
    http_adopt(data, fd, peer);
}

bool endpoints_start(Endpoints *endpoints, uv_loop_t *loop, Registry *registry, const char *address,
                     Error *error) {
    endpoints->registry = registry;
    endpoints->listeners = (Listeners){.on_accept = on_accept, .data = &endpoints->http};
    return !address ||
           (listener_bind(&endpoints->listeners, loop, address, error) &&
            http_open(&endpoints->http, loop, (HttpOptions){0}, on_request, endpoints, error) &&
            listener_start(&endpoints->listeners, " for metrics", error));
}

void endpoints_close(Endpoints *endpoints) {
    listener_close(&endpoints->listeners);
    http_close(&endpoints->http);
}

void endpoints_free(Endpoints *endpoints) {
    listener_free(&endpoints->listeners);
}
