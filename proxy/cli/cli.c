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

int cli_with_state(const Arguments *arguments, StateWork *work) {
    Arena arena = {0};
    StoreCall call = {0};
    const Settings *settings =
        settings_load_without_databases(&arena, &arguments->source, &call.error);
    Store *store = settings ? store_new(settings->state, STORE_EXISTING, &call.error) : NULL;
    if (store)
        call = store_call(store, &arena, settings->state_timeout);
    int status = store && work(&call, arguments) ? EXIT_SUCCESS : cli_fail(&call.error);
    store_release(store);
    arena_free(&arena);
    return status;
}
