// Prints the errors of commands.
#include "proxy/cli/cli.h"

#include "base/text.h"
#include "base/unicode.h"

#include <stdlib.h>

int cli_fail(const Error *error) {
    (void)fprintf(stderr, "%s%s\n",
                  text_starts_with(error->message, "pgweir: ") ? "" : "pgweir: ", error->message);
    if (error->detail[0])
        (void)fprintf(stderr, "detail: %s\n", error->detail);
    if (error->hint[0])
        (void)fprintf(stderr, "hint: %s\n", error->hint);
    return EXIT_FAILURE;
}

void cli_print_text(const char *before, const char *text, const char *after) {
    Arena arena = {0};
    printf("%s%s%s", before, unicode_reveal(&arena, text, false), after);
    arena_free(&arena);
}
