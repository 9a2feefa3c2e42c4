// Reads a text file in whatever form an editor saved it. The readers of settings, policies and CSV
// then need to handle only UTF-8 with line feeds.
#pragma once

#include "base/buf.h"
#include "base/error.h"

enum {
    FILE_MAX_BYTES = 1 << 30
};

// Fills the empty `text` with UTF-8 that has no byte-order mark and no NUL, and in which every
// line, the last too, ends with "\n". UTF-16 and UTF-32 are converted, and so are CRLF and CR. Any
// other encoding is an error that names the path and the line; `text` is then left empty.
bool file_read_text(const char *path, Buf *text, Error *error);
// The same for bytes that are already in `text`. `path` is for messages.
bool file_clean_text(const char *path, Buf *text, Error *error);
// Resolves a relative `path` against the folder that holds the file `from`.
const char *file_beside(Arena *arena, const char *from, const char *path);
