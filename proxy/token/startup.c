#include "proxy/token/startup.h"

#include "base/text.h"
#include "proxy/net/wire.h"
#include "rewriter/guard/session/token_change.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

// Reads one word of the options, as the backend does: up to white space, with a backslash to escape
// the next character. Returns its end.
static const char *read_word(const char *at, Buf *word) {
    buf_resize(word, 0);
    while (isspace((unsigned char)*at))
        at++;
    for (; *at && !isspace((unsigned char)*at); at++) {
        at += at[0] == '\\' && at[1];
        buf_add_char(word, *at);
    }
    return at;
}

static void set_text(Buf *buf, const char *text) {
    buf_resize(buf, 0);
    buf_add_text(buf, text);
}

// Adds the options without the token's. One that lacks its -c counts too, since the error about it
// would quote the token.
static void extract_options(const char *options, Buf *out, Buf *token) {
    Buf word = {0};
    for (const char *at = options, *end; *at; at = end) {
        end = read_word(at, &word);
        if (text_equal(buf_text(&word), "-c"))
            end = read_word(end, &word);
        const char *setting = buf_text(&word);
        if (text_starts_with(setting, "-c") || text_starts_with(setting, "--"))
            setting += 2;
        if (strncasecmp(setting, TOKEN_SETTING "=", strlen(TOKEN_SETTING "=")) == 0)
            set_text(token, strchr(setting, '=') + 1);
        else
            buf_add(out, at, (size_t)(end - at));
    }
    buf_free(&word);
}

void token_startup_extract(Buf *parameters, Buf *token) {
    Buf kept = {0};
    const char *own = NULL; // the backend reads such a parameter after the options
    Reader reader = {parameters->data, parameters->data + parameters->length, false};
    for (const char *name; *(name = wire_get_text(&reader));) {
        const char *value = wire_get_text(&reader);
        if (strcasecmp(name, TOKEN_SETTING) == 0) {
            own = value;
            continue;
        }
        size_t start = kept.length;
        wire_put_text(&kept, name);
        if (text_equal(name, "options"))
            extract_options(value, &kept, token);
        else
            buf_add_text(&kept, value);
        buf_add_char(&kept, '\0');
        if (*value && kept.length == start + strlen(name) + 2) // a pooler may reject empty options
            buf_resize(&kept, start);
    }
    buf_add_char(&kept, '\0');
    if (own)
        set_text(token, own);
    buf_free(parameters);
    *parameters = kept;
}
