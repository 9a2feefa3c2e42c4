// Makes the parser, which is PostgreSQL 17's, read a text as an older server does. Otherwise the
// guard would check one statement and the server run another. To PostgreSQL 15, for example,
// json_value(a, b) calls somebody's own function, and E'\v' is the letter v. So the parser is given
//
//     "json_value"(a, b)        E'v'
//
// and the places in its result are moved back to the original text. Other new syntax needs nothing
// here, because an older server rejects it.
#pragma once

#include "base/buf.h"
#include "base/vec.h"

#include <protobuf-c/protobuf-c.h>

typedef struct Older {
    const char *text; // for the parser
    Vec pieces;       // where `text` and the original agree; empty if they are the same
} Older;

// Whether a server of this version, such as 150004, takes a keyword of the parser for a plain name.
bool older_lacks_keyword(int version, const char *word, size_t length);
// Whether `sql` may need respelling. This saves scanning most texts.
bool older_may_differ(int version, const char *sql);

// Respelling takes each token of `sql` in turn, but for comments, and then ends.
typedef struct Respelling {
    Arena *arena;
    const char *sql;
    int version;
    int done;         // how much of `sql` is in `out`
    bool before_json; // the last tokens were IS, IS NOT or FORMAT
    Buf out;
    Vec pieces;
} Respelling;

void older_add_token(Respelling *respelling, int start, int length);
Older older_finish(Respelling *respelling);

// Converts an offset in the parser's text to one in the original.
int older_offset(const Older *older, int offset);
// Does so for every location in a parse tree.
void older_move_locations(const Older *older, const ProtobufCMessage *message);
