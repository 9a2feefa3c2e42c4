#include "proxy/observe/observed.h"

#include "base/map.h"
#include "base/vec.h"
#include "proxy/observe/metrics.h"

#include <pthread.h>
#include <string.h>

typedef struct Counters {
    const char *policy;
    uint64_t of[OBSERVED_COUNT];
} Counters;

// A name stays after its policy is gone, as a counter must.
static struct {
    pthread_mutex_t lock;
    Arena arena;
    Map by_name;
    Vec all; // of Counters
} counted = {.lock = PTHREAD_MUTEX_INITIALIZER};

void observed_count(const char *policy, Observed result) {
    pthread_mutex_lock(&counted.lock);
    void **place = map_place(&counted.arena, &counted.by_name, policy, strlen(policy));
    if (!*place) {
        Counters counters = {.policy = arena_strdup(&counted.arena, policy)};
        *place = arena_copy(&counted.arena, &counters, sizeof counters);
        vec_push(&counted.arena, &counted.all, *place);
    }
    ((Counters *)*place)->of[result]++;
    pthread_mutex_unlock(&counted.lock);
}

void observed_print(Buf *out) {
    pthread_mutex_lock(&counted.lock);
    if (counted.all.count)
        metrics_print_heading(out, "observed_total",
                              "Statements, by what a policy would have done.");
    VEC_EACH (const Counters, counters, counted.all)
        for (Observed result = 0; result < OBSERVED_COUNT; result++) {
            buf_add_text(out, "pgweir_observed_total{policy=");
            metrics_print_label(out, counters->policy);
            buf_printf(out, ",result=\"%s\"} %llu\n", observation_word(result),
                       (unsigned long long)counters->of[result]);
        }
    pthread_mutex_unlock(&counted.lock);
}
