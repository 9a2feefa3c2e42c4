#include "proxy/approval/webhook.h"

#include "base/job.h"
#include "base/log.h"
#include "base/memory.h"
#include "proxy/approval/view.h"
#include "proxy/observe/metrics.h"
#include "rewriter/redact.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>

enum {
    TIMEOUT_MS = 5000,
    LAST_MOMENT_MS = 1000,
    MAX_QUEUED = 1000,
    MAX_STATEMENT_BYTES = 2000,
};

typedef struct Announcement {
    Job job; // only its link is used
    Arena arena;
    const char *url, *id, *body;
} Announcement;

static struct {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    JobList queue;
    int queued;
    bool enabled, started;
    _Atomic int64_t stop_at; // 0 while it runs
    pthread_t thread;
} webhook = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

// The URL is not logged, since it often holds a secret.
static void note_failure(const char *id, const char *why) {
    metrics_add(METRIC_WEBHOOK_FAILURES, 1);
    log_warning("ticket %s was not announced at ticket_webhook: %s", id, why);
}

// NOLINTNEXTLINE(readability-non-const-parameter)
static size_t discard(char *bytes, size_t size, size_t count, void *data) {
    (void)bytes, (void)data;
    return size * count;
}

static int is_too_late(void *data, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d) {
    (void)data, (void)a, (void)b, (void)c, (void)d;
    return webhook.stop_at && store_clock() > webhook.stop_at;
}

// libcurl follows no redirect unless it is told to.
static void post(CURL *curl, const Announcement *announcement) {
    struct curl_slist *headers = curl_slist_append(NULL, "Content-Type: application/json");
    curl_easy_setopt(curl, CURLOPT_URL, announcement->url);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "pgweir/" PGWEIR_VERSION);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, announcement->body);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, discard);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_too_late);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    CURLcode result = curl_easy_perform(curl);
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    Arena arena = {0};
    if (result != CURLE_OK)
        note_failure(announcement->id, curl_easy_strerror(result));
    else if (status / 100 != 2)
        note_failure(announcement->id, arena_printf(&arena, "it answered with status %ld", status));
    arena_free(&arena);
    curl_slist_free_all(headers);
}

// NULL once the thread should end.
static Announcement *take(void) {
    pthread_mutex_lock(&webhook.lock);
    while (!webhook.queued && !webhook.stop_at)
        pthread_cond_wait(&webhook.wake, &webhook.lock);
    Announcement *next = (Announcement *)job_pop(&webhook.queue);
    webhook.queued -= next != NULL;
    pthread_mutex_unlock(&webhook.lock);
    return next;
}

static void free_announcement(Announcement *announcement) {
    arena_free(&announcement->arena);
    free(announcement);
}

static void *send_all(void *data) {
    for (Announcement *next; (next = take()); free_announcement(next)) {
        CURL *curl = is_too_late(NULL, 0, 0, 0, 0) ? NULL : curl_easy_init();
        if (curl)
            post(curl, next);
        else
            note_failure(next->id, "the proxy is stopping, or out of memory");
        curl_easy_cleanup(curl);
    }
    return data;
}

// `text` is the member that chat services show.
static const char *body_of(Arena *arena, const Ticket *ticket) {
    const char *start =
        arena_strndup(arena, ticket->statement, strnlen(ticket->statement, MAX_STATEMENT_BYTES));
    Buf body = {0};
    buf_printf(&body, "{\"id\":\"%s\"", ticket->id);
    view_add_summary(&body, ticket);
    view_add_member(&body, "statement", redact_literals(arena, start));
    view_add_member(&body, "text",
                    arena_printf(arena, "pgweir: ticket %s waits for approval under policy %s",
                                 ticket->id, view_policy(arena, ticket)));
    buf_add_char(&body, '}');
    return buf_finish(&body, arena);
}

void webhook_enable(void) {
    webhook.enabled = curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
}

void webhook_announce(const char *url, const Ticket *ticket) {
    if (!webhook.enabled)
        return;
    Arena scratch = {0};
    Announcement *new = memory_alloc(sizeof *new);
    new->url = arena_strdup(&new->arena, url);
    new->id = arena_strdup(&new->arena, ticket->id);
    new->body = arena_strdup(&new->arena, body_of(&scratch, ticket));
    arena_free(&scratch);
    pthread_mutex_lock(&webhook.lock);
    if (!webhook.started)
        webhook.started = job_start_thread(&webhook.thread, "webhook", send_all, NULL);
    bool fits = webhook.started && webhook.queued < MAX_QUEUED;
    if (fits) {
        job_push(&webhook.queue, &new->job);
        webhook.queued++;
        pthread_cond_signal(&webhook.wake);
    }
    pthread_mutex_unlock(&webhook.lock);
    if (!fits) {
        note_failure(ticket->id, "too many announcements are queued");
        free_announcement(new);
    }
}

void webhook_stop(void) {
    pthread_mutex_lock(&webhook.lock);
    webhook.stop_at = store_clock() + LAST_MOMENT_MS;
    pthread_cond_signal(&webhook.wake);
    pthread_mutex_unlock(&webhook.lock);
    if (webhook.started)
        pthread_join(webhook.thread, NULL);
    if (webhook.enabled)
        curl_global_cleanup();
}
