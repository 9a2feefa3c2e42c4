// OpenSSL converts; this file changes the alphabet and the padding.
#include "proxy/identity/base64url.h"

#include <openssl/evp.h>
#include <string.h>

static void swap_letters(char *text, size_t length, const char *from, const char *to) {
    for (size_t i = 0; i < length; i++)
        if (text[i] == from[0] || text[i] == from[1])
            text[i] = to[text[i] == from[1]];
}

void base64url_encode(const void *bytes, size_t length, Buf *out) {
    char *text = buf_reserve(out, (length + 2) / 3 * 4 + 1);
    EVP_EncodeBlock((unsigned char *)text, bytes, (int)length);
    size_t unpadded = (length * 4 + 2) / 3;
    swap_letters(text, unpadded, "+/", "-_");
    buf_resize(out, out->length + unpadded);
}

bool base64url_decode(const char *text, size_t length, Buf *out) {
    Buf other = {0};
    buf_add(&other, text, length);
    swap_letters(other.data, length, "-_", "+/");
    while (other.length % 4)
        buf_add_char(&other, '=');
    unsigned char *bytes = (unsigned char *)buf_reserve(out, other.length + 1);
    int decoded =
        EVP_DecodeBlock(bytes, (const unsigned char *)buf_text(&other), (int)other.length);
    bool valid = decoded >= 0 && (size_t)decoded >= length * 3 / 4;
    buf_resize(out, valid ? length * 3 / 4 : 0);
    buf_resize(&other, 0);
    base64url_encode(out->data, out->length, &other);
    valid = valid && other.length == length && memcmp(other.data, text, length) == 0;
    buf_free(&other);
    return valid;
}
