// The process's one budget of memory, for any thread. Every arena and buffer counts against it,
// through quota.h. Nothing here stops an allocation: whoever is about to take much memory for a
// client checks budget_fits() first. See docs/operations.md, "Resources".
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SQLSTATE_OUT_OF_MEMORY "53200"

// There is no limit until one is set.
void budget_set_limit(size_t bytes);
size_t budget_limit(void);
size_t budget_used(void);
// Counts bytes that were taken or, if negative, given back.
void budget_add(int64_t bytes);
// Whether this much more would leave an eighth of the budget, which is kept for small statements.
bool budget_fits(size_t bytes);

// The most address space that the process may map, by RLIMIT_AS and RLIMIT_DATA, or SIZE_MAX.
size_t budget_address_space(void);
// The limit to use if none is configured. It leaves room for what is not counted, in the machine's
// memory, in the control group's, and in the address space, of which stacks take `stack_bytes`.
size_t budget_default(size_t stack_bytes);
// The least memory limit of the process's control groups and their ancestors, or SIZE_MAX.
// `membership` is the path of /proc/self/cgroup, and `root` that of /sys/fs/cgroup.
size_t budget_of_control_group(const char *membership, const char *root);
