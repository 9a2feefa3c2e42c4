// Classifies character encodings by whether pgweir can read SQL in them. It cannot where a byte of
// a longer character may look like a quote or a backslash.
#pragma once

typedef enum Encoding {
    ENCODING_UTF8,
    ENCODING_NONE,      // SQL_ASCII: the bytes are taken as they are
    ENCODING_OTHER,     // no byte of a longer character looks like ASCII
    ENCODING_AMBIGUOUS, // some bytes do, or the name is unknown
} Encoding;

// Like PostgreSQL, this ignores case and punctuation in the name.
Encoding encoding_classify(const char *name);
