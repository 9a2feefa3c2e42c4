// Prints the errors of commands.
#include "proxy/cli/cli.h"

#include "base/text.h"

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
