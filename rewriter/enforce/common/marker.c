#include "rewriter/enforce/common/marker.h"

#include "base/buf.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define MARKER_START "pgweir:"
#define MARKER_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789:-"

enum {
    SIGNATURE_LENGTH = 16,
    SEAL_LENGTH = MARKER_TAG_LENGTH + SIGNATURE_LENGTH,
};

static unsigned char key[32];
// Holds the place of a seal until marker_seal(). It is never sent, so no client's text has it.
static char blank[SEAL_LENGTH + 1];
static pthread_once_t drawn = PTHREAD_ONCE_INIT;

// Writes `digits` hexadecimal digits that only this process can compute from the data.
static void sign(const char *data, size_t length, char *out, int digits) {
    unsigned char digest[EVP_MAX_MD_SIZE];
    if (!HMAC(EVP_sha256(), key, sizeof key, (const unsigned char *)data, length, digest, NULL))
        abort();
    for (int i = 0; i < digits; i++)
        out[i] = "0123456789abcdef"[digest[i] & 0xf];
}

static void draw_key(void) {
    if (RAND_bytes(key, sizeof key) != 1)
        abort();
    sign("", 0, blank, SEAL_LENGTH);
}

const char *marker_new(Arena *arena, const char *body) {
    pthread_once(&drawn, draw_key);
    return arena_printf(arena, "%s:%s", body, blank);
}

// The key signs markers too. A shape is signed behind a NUL, which no marker holds, so that a
// client cannot get the signature of a marker by sending it as a statement.
MarkerTag marker_tag(const char *shape, size_t length) {
    pthread_once(&drawn, draw_key);
    MarkerTag tag = {0};
    Buf data = {0};
    buf_add_char(&data, '\0');
    buf_add(&data, shape, length);
    sign(data.data, data.length, tag.text, MARKER_TAG_LENGTH);
    buf_free(&data);
    return tag;
}

void marker_seal(char *sql, const MarkerTag *tag) {
    pthread_once(&drawn, draw_key);
    for (char *seal = strstr(sql, blank); seal; seal = strstr(seal + SEAL_LENGTH, blank)) {
        const char *start = seal;
        while (start > sql && strchr(MARKER_CHARACTERS, start[-1]))
            start--;
        char *signature = seal + MARKER_TAG_LENGTH;
        memcpy(seal, tag->text, MARKER_TAG_LENGTH);
        sign(start, (size_t)(signature - start), signature, SIGNATURE_LENGTH);
    }
}

const char *marker_read(Arena *arena, const char *message, const MarkerTag *tag,
                        const char **rest) {
    pthread_once(&drawn, draw_key);
    const char *start = strstr(message, MARKER_START);
    // An earlier quote opens a longer value, such as the statement's own text.
    if (!start || message + strcspn(message, "\"'") + 1 < start)
        return NULL;
    size_t length = strspn(start, MARKER_CHARACTERS);
    if (length <= strlen(MARKER_START) + SEAL_LENGTH)
        return NULL;
    const char *seal = start + length - SEAL_LENGTH;
    char signature[SIGNATURE_LENGTH];
    sign(start, length - SIGNATURE_LENGTH, signature, SIGNATURE_LENGTH);
    if (CRYPTO_memcmp(signature, seal + MARKER_TAG_LENGTH, SIGNATURE_LENGTH) != 0 ||
        (tag && memcmp(seal, tag->text, MARKER_TAG_LENGTH) != 0))
        return NULL;
    *rest = start + length;
    return arena_strndup(arena, start, length - SEAL_LENGTH - 1);
}
