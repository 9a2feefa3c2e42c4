// Keeps the count, and reads the limits that the system puts on the process.
#include "base/budget.h"

#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    PROGRAM_BYTES = 64 << 20, // the address space of the code and its libraries
    LEAST_DEFAULT = 16 << 20,
};

static _Atomic size_t limit = SIZE_MAX, used;

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

void budget_set_limit(size_t bytes) {
    limit = bytes;
}

size_t budget_limit(void) {
    return limit;
}

size_t budget_used(void) {
    return used;
}

void budget_add(int64_t bytes) {
    atomic_fetch_add_explicit(&used, (size_t)bytes, memory_order_relaxed);
}

bool budget_fits(size_t bytes) {
    return used + bytes <= limit / 8 * 7;
}

static size_t resource_limit(int resource) {
    struct rlimit found;
    return getrlimit(resource, &found) != 0 || found.rlim_cur == RLIM_INFINITY ? SIZE_MAX
                                                                               : found.rlim_cur;
}

size_t budget_address_space(void) {
    return least(resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA));
}

// The number that a file holds. SIZE_MAX if the file is missing or says "max".
static size_t number_in(const char *path) {
    char text[32] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return SIZE_MAX;
    size_t number = fgets(text, sizeof text, file) ? strtoull(text, NULL, 10) : 0;
    (void)fclose(file);
    return number ? number : SIZE_MAX;
}

// Goes up from `group` to the root. A container sees its own group as the root, whatever its name.
static size_t limit_along(const char *root, const char *folder, char *group, const char *name) {
    size_t found = SIZE_MAX;
    for (char *end = strchr(group, '\0'); end; end = strrchr(group, '/')) {
        char path[PATH_MAX];
        *end = '\0';
        if (snprintf(path, sizeof path, "%s%s%s/%s", root, folder, group, name) < PATH_MAX)
            found = least(found, number_in(path));
    }
    return found;
}

// A line is like "0::/a/b" in version 2 of control groups, and "9:memory:/a/b" in version 1.
size_t budget_of_control_group(const char *membership, const char *root) {
    FILE *file = fopen(membership, "re");
    size_t found = SIZE_MAX;
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);) {
        char *rest = line;
        (void)strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        char *group = strsep(&rest, "\n");
        if (group && !controllers[0])
            found = least(found, limit_along(root, "", group, "memory.max"));
        else if (group && strstr(controllers, "memory"))
            found = least(found, limit_along(root, "/memory", group, "memory.limit_in_bytes"));
    }
    if (file)
        (void)fclose(file);
    return found;
}

size_t budget_default(size_t stack_bytes) {
    size_t machine = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    size_t group = budget_of_control_group("/proc/self/cgroup", "/sys/fs/cgroup");
    size_t space = budget_address_space();
    space -= least(space, stack_bytes + PROGRAM_BYTES);
    size_t bytes = least(machine / 2, least(group, space) / 4 * 3);
    return bytes < LEAST_DEFAULT ? LEAST_DEFAULT : bytes;
}
