#include "proxy/console/access.h"

#include "base/text.h"
#include "proxy/identity/base64.h"

#include <arpa/inet.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CREDENTIALS = 4096
};

bool access_host_is_local(const HttpRequest *request) {
    const char *host = http_header(request, "Host") ?: "";
    size_t length = host[0] == '[' ? strcspn(host, "]") + 1 : strcspn(host, ":");
    char name[INET6_ADDRSTRLEN];
    (void)snprintf(name, sizeof name, "%.*s", (int)length, host);
    struct in_addr address;
    if (inet_pton(AF_INET, name, &address) == 1)
        return ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return strcasecmp(name, "localhost") == 0 || text_equal(name, "[::1]");
}

bool access_is_same_origin(const HttpRequest *request) {
    const char *site = http_header(request, "Sec-Fetch-Site");
    const char *origin = http_header(request, "Origin");
    if (site && !text_equal(site, "same-origin"))
        return false;
    const char *host = origin ? strstr(origin, "://") : NULL;
    return !origin ||
           (host && strcasecmp(host + strlen("://"), http_header(request, "Host") ?: "") == 0);
}

// "NAME:PASSWORD" from a Basic Authorization header, or NULL.
static char *read_credentials(Arena *arena, const HttpRequest *request) {
    const char *header = http_header(request, "Authorization");
    if (!header || strncasecmp(header, "Basic ", strlen("Basic ")) != 0 ||
        strlen(header) > MAX_CREDENTIALS)
        return NULL;
    header += strlen("Basic ");
    Buf bytes = {0};
    char *text = base64_decode(header, strlen(header), &bytes)
                     ? arena_strndup(arena, bytes.data, bytes.length)
                     : NULL;
    OPENSSL_cleanse(bytes.data, bytes.length);
    buf_free(&bytes);
    return text;
}

const char *access_approver(Arena *arena, const Config *config, const HttpRequest *request) {
    char *password = read_credentials(arena, request);
    const char *name = strsep(&password, ":");
    if (!password || !config->users || !config->settings->console_listen)
        return NULL;
    ScramSecret secret;
    users_secret(config->users, name, &secret);
    bool fits = scram_check_password(&secret, password);
    OPENSSL_cleanse(password, strlen(password));
    return fits && vec_find_text(config->settings->approvers, name) >= 0 ? name : NULL;
}

void access_new_key(FormKey *key) {
    if (RAND_bytes(key->bytes, sizeof key->bytes) != 1)
        abort();
}

// An approver's name has no colon, since it came before one in the credentials.
const char *access_form_token(Arena *arena, const FormKey *key, const char *approver,
                              const char *ticket) {
    const char *text = arena_printf(arena, "%s:%s", approver, ticket);
    unsigned char signature[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    if (!HMAC(EVP_sha256(), key->bytes, sizeof key->bytes, (const unsigned char *)text,
              strlen(text), signature, &size))
        abort();
    Buf token = {0};
    buf_add_hex(&token, signature, size);
    return buf_finish(&token, arena);
}

bool access_token_fits(const char *expected, const char *given) {
    return strlen(given) == strlen(expected) && CRYPTO_memcmp(expected, given, strlen(given)) == 0;
}
