// The intervals of pgweir.has_read() and pgweir.rows_written().
#include "policy/compile/interval.h"

#include "base/text.h"

#include <criterion/criterion.h>

Test(interval, usual_forms_are_read) {
    static const struct {
        const char *text;
        int64_t milliseconds;
    } cases[] = {
        {"1 ms", 1},
        {"30", 30000},
        {"1.5h", 5400000},
        {" 2 Minutes ", 120000},
        {"@ 1 day", 86400000},
        {"1 day 01:30", 91800000},
        {"00:00:01.5", 1500},
        {"1h30m", 5400000},
        {"1 week, 1 day", 691200000},
        {"PT1M", 60000},
        {"P1M", 2592000000},
        {"P1DT12H", 129600000},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_eq(interval_milliseconds(cases[i].text), cases[i].milliseconds, "%s",
                     cases[i].text);
}

Test(interval, others_are_not) {
    static const char *const cases[] = {
        "",     "day",     "0", "-1 day", "1 day ago", "1 dya", "1e3 s",      "0x10", "inf", "1 us",
        "1:60", "1:2:3:4", "P", "P1",     "P1H",       "PT",    "1001 years", "1 2",  "."};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_eq(interval_milliseconds(cases[i]), 0, "%s", cases[i]);
}
