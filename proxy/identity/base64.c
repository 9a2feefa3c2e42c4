// OpenSSL converts; this file deals with the alphabet and the padding.
#include "proxy/identity/base64.h"

#include <openssl/evp.h>
#include <string.h>

void base64_encode(const void *bytes, size_t length, Buf *out) {
    unsigned char *end = (unsigned char *)buf_reserve(out, (length + 2) / 3 * 4 + 1);
    buf_resize(out, out->length + (size_t)EVP_EncodeBlock(end, bytes, (int)length));
}

// OpenSSL skips spaces at both ends, and decodes the padding as zeros.
bool base64_decode(const char *text, size_t length, Buf *out) {
    unsigned char *bytes = (unsigned char *)buf_reserve(out, length + 1);
    int size = EVP_DecodeBlock(bytes, (const unsigned char *)(length ? text : ""), (int)length);
    const char *padding = size > 0 ? memchr(text, '=', length) : NULL;
    size -= padding ? 1 + (padding + 1 < text + length && padding[1] == '=') : 0;
    buf_resize(out, size > 0 ? (size_t)size : 0);
    return size >= 0;
}

static void swap_letters(char *text, size_t length, const char *from, const char *to) {
    for (size_t i = 0; i < length; i++)
        if (text[i] == from[0] || text[i] == from[1])
            text[i] = to[text[i] == from[1]];
}

void base64_url_encode(const void *bytes, size_t length, Buf *out) {
    size_t start = out->length, unpadded = (length * 4 + 2) / 3;
    base64_encode(bytes, length, out);
    swap_letters(out->data + start, unpadded, "+/", "-_");
    buf_resize(out, start + unpadded);
}

bool base64_url_decode(const char *text, size_t length, Buf *out) {
    Buf other = {0};
    buf_add(&other, text, length);
    swap_letters(other.data, length, "-_", "+/");
    while (other.length % 4)
        buf_add_char(&other, '=');
    bool valid = base64_decode(other.data, other.length, out);
    buf_resize(&other, 0);
    base64_url_encode(out->data, out->length, &other);
    valid = valid && other.length == length && memcmp(other.data, text, length) == 0;
    buf_free(&other);
    return valid;
}
