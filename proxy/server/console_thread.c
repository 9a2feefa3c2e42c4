#include "proxy/server/console_thread.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/observe/recent_stops.h"

#include <unistd.h>

enum {
    MAX_FORM_BYTES = 16 * 1024
};

static HttpOptions options_of(const Config *config) {
    return (HttpOptions){config->console_certificate, config->console_key, MAX_FORM_BYTES};
}

// Moves on to the configuration in force. Returns false if the page cannot be served under that.
static bool follow_config(ConsoleThread *self) {
    Console *console = &self->console;
    Config *old = console->config, *new = registry_config(self->registry) ?: config_retain(old);
    Error error = {0};
    console->config = new;
    console->has_tls = new->console_certificate != NULL;
    if ((!self->http.daemon || !text_equal(old->console_certificate, new->console_certificate)) &&
        !http_reopen(&self->http, options_of(new), &error))
        log_problem(LOG_LEVEL_ERROR, "console: ", &error);
    config_release(old);
    return !error_is_set(&error);
}

static void on_accept(void *data, int fd, const Address *peer) {
    ConsoleThread *self = data;
    if (follow_config(self) && (self->console.has_tls || address_is_local(peer)))
        http_adopt(&self->http, fd, peer);
    else
        close(fd);
}

// A browser may have opened its connection before a reload that took its approver off the list.
static void on_request(void *data, const HttpRequest *request, HttpResponse *response) {
    ConsoleThread *self = data;
    Console *console = &self->console;
    Config *served = console->config;
    console->config = registry_config(self->registry) ?: config_retain(served);
    console_answer(console, request, response);
    config_release(console->config);
    console->config = served;
}

static void close_handles(ConsoleThread *self) {
    listener_close(&self->listeners);
    http_close(&self->http);
    uv_close((uv_handle_t *)&self->stop, NULL);
}

static void on_stop(uv_async_t *stop) {
    close_handles(stop->data);
}

static void *run(void *data) {
    uv_run(data, UV_RUN_DEFAULT);
    return NULL;
}

bool console_thread_start(ConsoleThread *self, Registry *registry, Config *config, Error *error) {
    const char *address = config->settings->console_listen;
    if (!address)
        return true;
    if (uv_loop_init(&self->loop) != 0)
        return error_set(error, SQLSTATE_CONFIG, "cannot start the console's loop");
    self->has_loop = true;
    self->registry = registry;
    self->console.config = config_retain(config);
    access_new_key(&self->console.key);
    uv_async_init(&self->loop, &self->stop, on_stop);
    self->stop.data = self;
    self->listeners = (Listeners){.on_accept = on_accept, .data = self};
    recent_stops_enable();
    if (!listener_bind(&self->listeners, &self->loop, address, error) ||
        !http_open(&self->http, &self->loop, options_of(config), on_request, self, error) ||
        !listener_start(&self->listeners,
                        config->tls ? " for approvers, by HTTPS" : " for approvers", error))
        return false;
    self->started = job_start_thread(&self->thread, "console", run, &self->loop);
    return self->started || error_set(error, SQLSTATE_CONFIG, "cannot start the console's thread");
}

void console_thread_stop(ConsoleThread *self) {
    if (!self->has_loop)
        return;
    self->console.stopping = true;
    if (self->started) {
        uv_async_send(&self->stop);
        pthread_join(self->thread, NULL);
    } else {
        close_handles(self);
        run(&self->loop);
    }
    uv_loop_close(&self->loop);
    listener_free(&self->listeners);
    config_release(self->console.config);
    recent_stops_free();
}
