#pragma once

typedef enum Encoding {
    ENCODING_UTF8,
    ENCODING_NONE,      // SQL_ASCII: the bytes are taken as they are
    ENCODING_OTHER,     // no byte of a longer character looks like ASCII
    ENCODING_AMBIGUOUS, // some do, or the name is unknown
} Encoding;

Encoding encoding_classify(const char *name);
