// The entry point of reading. It finds the policy files under the given paths, cuts each into
// policies, fills in templates, and groups the result by shape. See docs/policies.md, "Loading".
#pragma once

#include "policy/read/shape.h"

// Start with `arena`, `shapes.arena` and `error` set, and the rest zeroed. At the end, free the
// shapes' instances with shape_free_instances().
typedef struct Reader {
    Arena *arena; // keeps all that outlives the reading
    Shapes shapes;
    Vec listing;  // of ListingRow
    Vec warnings; // of text
    Map names;    // of Origin, by the name that was written
    Map seen;     // the files and folders read so far, by device and inode
    Error *error;
} Reader;

// Reads files, and folders of *.pgn files. `paths` is of text, and each must hold a policy. A
// failure sets the reader's error.
void files_read(Reader *reader, Vec paths);
// Reads `text` as if it were the file at `path`.
void files_read_text(Reader *reader, const char *path, const char *text);
