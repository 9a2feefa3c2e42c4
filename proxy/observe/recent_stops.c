#include "proxy/observe/recent_stops.h"

#include "base/text.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

enum {
    KEPT = 50,
    MAX_CHARACTERS = 1000, // of a statement
};

static struct {
    pthread_mutex_t lock;
    atomic_bool on;
    uint64_t count;
    struct {
        Arena arena;
        RecentStop *stop;
    } ring[KEPT];
} recent = {.lock = PTHREAD_MUTEX_INITIALIZER};

void recent_stops_enable(void) {
    recent.on = true;
}

bool recent_stops_is_on(void) {
    return recent.on;
}

static RecentStop *copy_stop(Arena *arena, const RecentStop *stop, const char *statement) {
    RecentStop copy = {stop->time,
                       arena_strdup(arena, stop->database),
                       arena_strdup(arena, stop->login),
                       arena_strdup(arena, stop->task ?: ""),
                       arena_strdup(arena, stop->policy),
                       statement};
    return arena_copy(arena, &copy, sizeof copy);
}

void recent_stops_add(const RecentStop *stop, size_t length) {
    size_t kept = text_utf8_skip(stop->statement, length, MAX_CHARACTERS);
    pthread_mutex_lock(&recent.lock);
    size_t at = recent.count++ % KEPT;
    Arena *arena = &recent.ring[at].arena;
    arena_free(arena);
    recent.ring[at].stop = copy_stop(
        arena, stop,
        arena_printf(arena, "%.*s%s", (int)kept, stop->statement, kept < length ? " ..." : ""));
    recent.ring[at].stop->time = (int64_t)time(NULL) * 1000;
    pthread_mutex_unlock(&recent.lock);
}

Vec recent_stops_list(Arena *arena) {
    Vec stops = {0};
    pthread_mutex_lock(&recent.lock);
    for (uint64_t age = 1; age <= KEPT && age <= recent.count; age++) {
        const RecentStop *stop = recent.ring[(recent.count - age) % KEPT].stop;
        vec_push(arena, &stops, copy_stop(arena, stop, arena_strdup(arena, stop->statement)));
    }
    pthread_mutex_unlock(&recent.lock);
    return stops;
}

void recent_stops_free(void) {
    for (size_t i = 0; i < KEPT; i++)
        arena_free(&recent.ring[i].arena);
    recent.count = 0;
}
