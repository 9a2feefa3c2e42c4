// Workers append lines to a shared buffer, and the audit thread swaps that buffer out and writes
// it.
#include "proxy/observe/audit.h"

#include "base/budget.h"
#include "base/job.h"
#include "base/log.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_WAITING_BYTES = 64 << 20,
    KEPT_BUFFER_BYTES = 1 << 20,
    GATHER_MICROSECONDS = 2000, // the pause after a write, so that the next carries many lines
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    Buf waiting;
    int next_fd;
    bool switching, stopping, started, overflowed;
    atomic_bool on;
    pthread_t thread;
    void (*take)(const Buf *line, void *data); // see audit_divert()
    void *take_data;
} audit = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

// The file being written. Only the audit thread touches it.
typedef struct Output {
    int fd;
    bool failing, mid_line;
} Output;

bool audit_open(const char *path, int *fd, Error *error) {
    *fd = !path                   ? AUDIT_OFF
          : text_equal(path, "-") ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                                  : open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    return !path || *fd >= 0 ||
           error_set(error, SQLSTATE_CONFIG, "cannot open the audit log %s: %s", path,
                     uv_strerror(-errno));
}

static void write_lines(Output *output, const Buf *lines) {
    size_t at = 0;
    // If the last write stopped inside a line, end that line so that the next one is valid JSON.
    if (output->mid_line && write(output->fd, "\n", 1) == 1)
        output->mid_line = false;
    for (ssize_t written = 1; !output->mid_line && at < lines->length && written > 0;) {
        written = write(output->fd, lines->data + at, lines->length - at);
        at += written > 0 ? (size_t)written : 0;
    }
    bool failing = at < lines->length;
    if (failing && !output->failing)
        log_error("cannot write the audit log: %s; its lines are dropped", uv_strerror(-errno));
    if (!failing && output->failing)
        log_info("the audit log is written again");
    output->failing = failing;
    output->mid_line |= at > 0 && lines->data[at - 1] != '\n';
    for (; at < lines->length; at++)
        if (lines->data[at] == '\n')
            metrics_add(METRIC_AUDIT_DROPPED, 1);
}

static void switch_output(Output *output, int fd) {
    if (output->fd != AUDIT_OFF)
        close(output->fd);
    output->fd = fd;
    output->mid_line &= fd != AUDIT_OFF && lseek(fd, 0, SEEK_END) > 0;
}

// The audit thread. It runs until audit_stop(), and changes files when audit_switch() says so.
static void *write_all(void *data) {
    Output output = {.fd = AUDIT_OFF};
    Buf lines = {0};
    for (bool stopping = false; !stopping;) {
        pthread_mutex_lock(&audit.lock);
        while (!audit.waiting.length && !audit.switching && !audit.stopping)
            pthread_cond_wait(&audit.wake, &audit.lock);
        Buf taken = audit.waiting;
        audit.waiting = lines;
        lines = taken;
        bool switching = audit.switching, overflowed = audit.overflowed;
        int next_fd = audit.next_fd;
        audit.switching = audit.overflowed = false;
        stopping = audit.stopping;
        pthread_mutex_unlock(&audit.lock);

        if (overflowed)
            log_error("the audit log is written too slowly; some of its lines were dropped");
        if (switching && next_fd != AUDIT_OFF)
            switch_output(&output, next_fd);
        if (lines.length && output.fd != AUDIT_OFF)
            write_lines(&output, &lines);
        if (stopping || (switching && next_fd == AUDIT_OFF))
            switch_output(&output, AUDIT_OFF);
        buf_resize(&lines, 0);
        if (stopping || lines.capacity > KEPT_BUFFER_BYTES)
            buf_free(&lines);
        usleep(GATHER_MICROSECONDS);
    }
    return data;
}

void audit_switch(int fd) {
    pthread_mutex_lock(&audit.lock);
    if (!audit.started && fd != AUDIT_OFF)
        audit.started = job_start_thread(&audit.thread, "audit", write_all, NULL);
    if (audit.switching && audit.next_fd != AUDIT_OFF)
        close(audit.next_fd);
    audit.next_fd = fd;
    audit.switching = true;
    audit.on = fd != AUDIT_OFF;
    pthread_cond_signal(&audit.wake);
    pthread_mutex_unlock(&audit.lock);
}

void audit_stop(void) {
    pthread_mutex_lock(&audit.lock);
    audit.stopping = true;
    pthread_cond_signal(&audit.wake);
    pthread_mutex_unlock(&audit.lock);
    if (audit.started)
        pthread_join(audit.thread, NULL);
    buf_free(&audit.waiting);
}

void audit_divert(void (*take)(const Buf *line, void *data), void *data) {
    audit.take = take;
    audit.take_data = data;
    audit.on = true;
}

bool audit_is_on(void) {
    return atomic_load_explicit(&audit.on, memory_order_relaxed);
}

static void add_field(Buf *line, const char *name, const char *value) {
    if (!value)
        return;
    buf_add_text(line, name);
    buf_add_json(line, value, strlen(value));
}

void audit_format(const AuditEvent *event, Buf *line) {
    buf_add_text(line, "{\"time\":\"");
    log_add_time(line);
    add_field(line, "\",\"user\":", event->user);
    add_field(line, ",\"sub\":", event->sub);
    add_field(line, ",\"task\":", event->task);
    add_field(line, ",\"address\":", event->address);
    add_field(line, ",\"database\":", event->database);
    buf_add_text(line, ",\"statement\":");
    buf_add_json(line, event->statement, event->statement_length);
    buf_add_text(line, ",\"policies\":");
    buf_add_text(line, event->policies);
    if (event->observed)
        buf_printf(line, ",\"observed\":%s", event->observed);
    add_field(line, ",\"outcome\":", metrics_outcome_name(event->outcome));
    add_field(line, ",\"sqlstate\":", event->sqlstate);
    add_field(line, ",\"stopped_by\":", event->stopped_by);
    add_field(line, ",\"ticket\":", event->ticket);
    add_field(line, ",\"reason\":", event->reason);
    if (event->rows != AUDIT_NO_ROWS)
        buf_printf(line, ",\"rows\":%lld", (long long)event->rows);
    unsigned long long microseconds = event->nanoseconds / 1000;
    buf_printf(line, ",\"duration_ms\":%llu.%03llu,\"connection\":%llu,\"transaction\":%llu",
               microseconds / 1000, microseconds % 1000, (unsigned long long)event->connection,
               (unsigned long long)event->transaction);
    buf_printf(line, ",\"snapshot\":%llu}\n", (unsigned long long)event->snapshot);
}

// Takes the lock. Returns false, and counts the line as dropped, if there is no room for one.
static bool lock_for_line(void) {
    pthread_mutex_lock(&audit.lock);
    if (!audit.waiting.length)
        pthread_cond_signal(&audit.wake);
    if (audit.waiting.length < MAX_WAITING_BYTES && audit.waiting.length < budget_limit() / 8)
        return true;
    audit.overflowed = true;
    metrics_add(METRIC_AUDIT_DROPPED, 1);
    return false;
}

static void unlock_after_line(void) {
    if (audit.take) {
        audit.take(&audit.waiting, audit.take_data);
        buf_free(&audit.waiting);
    }
    pthread_mutex_unlock(&audit.lock);
}

void audit_write(const AuditEvent *event) {
    if (lock_for_line())
        audit_format(event, &audit.waiting);
    unlock_after_line();
}

void audit_write_line(const Buf *line) {
    if (lock_for_line())
        buf_add(&audit.waiting, line->data, line->length);
    unlock_after_line();
}
