// Rebuilds the text of a backend's error from words that say nothing about any row: those of the
// statement, the catalog's names, and the vocabulary of PostgreSQL's messages. Any other word
// becomes a question mark:
//
//     value too long for type character varying(896)
//     value too long for type character varying(?)
//
// That alone is no proof, since a value can be spelt in known words. So redact.h uses it only on
// kinds of error that are not meant to quote a row.
#pragma once

#include "base/vec.h"
#include "sql/catalog/catalog.h"

// Where the known words come from, beside the vocabulary.
typedef struct Wording {
    Vec texts; // of text: the statement, and other texts that hold no value of a row
    const Catalog *catalog;
    bool counts; // numbers below 100 are known too; they count columns or arguments
} Wording;

// The length of the word at the start of `text`, or 0 if none starts there.
size_t wording_word_length(const char *text);
// Whether one of the `texts` has this word, in any case.
bool wording_is_written(const Wording *wording, const char *word, size_t length);
// Returns the rebuilt text. It is NULL if `text` is NULL, or if too few of its words are known for
// it to be of use.
const char *wording_rebuild(Arena *arena, const Wording *wording, const char *text);
