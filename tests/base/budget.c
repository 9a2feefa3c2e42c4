// The budget's limits, and runs under a quota.
#include "base/budget.h"

#include "base/buf.h"
#include "base/quota.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void put(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    cr_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

Test(budget, the_least_limit_of_the_control_groups_counts) {
    char root[] = "/tmp/pgweir-groups-XXXXXX";
    cr_assert(mkdtemp(root) && chdir(root) == 0);
    cr_assert(mkdir("a", 0700) == 0 && mkdir("a/b", 0700) == 0 && mkdir("memory", 0700) == 0);
    put("two", "0::/a/b\n");
    put("a/b/memory.max", "max\n");
    cr_expect_eq(budget_of_control_group("two", root), SIZE_MAX);
    put("a/memory.max", "5000\n");
    cr_expect_eq(budget_of_control_group("two", root), 5000);
    put("one", "3:cpu:/a\n2:memory:/seen/from/outside\n");
    put("memory/memory.limit_in_bytes", "7000\n");
    cr_expect_eq(budget_of_control_group("one", root), 7000);
    cr_expect_eq(budget_of_control_group("missing", root), SIZE_MAX);
    const char *made[] = {"one",
                          "two",
                          "a/b/memory.max",
                          "a/b",
                          "a/memory.max",
                          "a",
                          "memory/memory.limit_in_bytes",
                          "memory",
                          root};
    for (size_t i = 0; i < sizeof made / sizeof *made; i++)
        cr_expect_eq(remove(made[i]), 0);
}

static void grow_for_ever(void *data) {
    (void)data;
    Arena arena = {0};
    Buf buf = {0};
    for (;;)
        buf_add(&buf, arena_alloc(&arena, 100), 100);
}

static void recurse(void *data) {
    volatile char frame[256] = {1};
    quota_spend(1);
    if (frame[0])
        recurse(data);
    frame[0] = 0;
}

Test(quota, each_limit_ends_a_run_and_frees_its_memory) {
    size_t before = budget_used();
    Quota quota = {.steps = 100000, .stack_bytes = 1 << 20};
    cr_expect_eq(quota_run(&quota, grow_for_ever, NULL), QUOTA_OUT_OF_WORK);
    quota.steps = INT64_MAX;
    cr_expect_eq(quota_run(&quota, recurse, NULL), QUOTA_OUT_OF_STACK);
    budget_set_limit(8 << 20);
    cr_expect_eq(quota_run(&quota, grow_for_ever, NULL), QUOTA_OUT_OF_MEMORY);
    atomic_bool stop = true;
    quota.stop = &stop;
    cr_expect_eq(quota_run(&quota, grow_for_ever, NULL), QUOTA_STOPPED);
    cr_expect_eq(budget_used(), before);
}
