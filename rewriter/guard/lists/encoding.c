#include "rewriter/guard/lists/encoding.h"

#include "base/text.h"
#include "base/vec.h"

#include <ctype.h>

Encoding encoding_classify(const char *name) {
    static const char *const SAFE_PREFIXES[] = {"euc",    "iso8859", "koi8",       "latin",
                                                "win125", "win8",    "windows125", "windows8"};
    char clean[256];
    size_t length = 0;
    for (; *name && length < sizeof clean - 1; name++)
        if (isalnum((unsigned char)*name))
            clean[length++] = (char)tolower((unsigned char)*name);
    clean[length] = '\0';
    if (text_among(clean, "utf8 unicode"))
        return ENCODING_UTF8;
    if (text_equal(clean, "sqlascii"))
        return ENCODING_NONE;
    for (size_t i = 0; i < COUNT_OF(SAFE_PREFIXES); i++)
        if (text_starts_with(clean, SAFE_PREFIXES[i]))
            return ENCODING_OTHER;
    return ENCODING_AMBIGUOUS;
}
