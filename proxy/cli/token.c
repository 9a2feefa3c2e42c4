#include "proxy/cli/token.h"

#include "conf/keys.h"
#include "proxy/identity/jwt.h"

#include <stdlib.h>
#include <time.h>

static const SettingKey ttl_key = {
    .name = "--ttl", .type = KEY_TIME, .minimum = 1000, .maximum = INT64_C(366) * 86400000};

int token_command(const Arguments *arguments) {
    Arena arena = {0};
    Error error = {0};
    Buf token = {0};
    int64_t milliseconds = 0;
    const Settings *settings = NULL;
    if (keys_store(&arena, &ttl_key, &milliseconds, arguments->ttl ?: "1h", NULL, &error))
        settings = settings_load_without_databases(&arena, &arguments->source, &error);
    JwtKeys *keys = settings ? jwt_keys_load(settings, &error) : NULL;
    json_t *claims = keys ? claims_from_arguments(arguments->claims, &error) : NULL;
    if (claims && jwt_sign(keys, claims, time(NULL) + milliseconds / 1000, &token, &error))
        puts(token.data);
    json_decref(claims);
    jwt_keys_free(keys);
    buf_free(&token);
    arena_free(&arena);
    return error_is_set(&error) ? cli_fail(&error) : EXIT_SUCCESS;
}
