// The clock for deadlines. The times that are stored come from the store's own clock instead, so
// that several instances agree on them.
#pragma once

#include <stdint.h>
#include <time.h>

// Milliseconds that only go forwards, also while the machine is suspended.
static inline int64_t store_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

// What is left until `deadline`; at least 1, since 0 often means "no limit".
static inline int64_t store_time_left(int64_t deadline) {
    int64_t left = deadline - store_clock();
    return left > 0 ? left : 1;
}

// For a timed wait on CLOCK_MONOTONIC.
static inline struct timespec store_time_in(int64_t milliseconds) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    int64_t nanoseconds = now.tv_nsec + milliseconds * 1000000;
    return (struct timespec){now.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
}
