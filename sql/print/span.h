// Ties pieces of printed SQL to the client's text. Spans let an error point at the right place in
// that text, and let the plan cache reuse printed SQL with other constants.
#pragma once

// One place in the output, and the place in the client's text that it stands for.
typedef struct Span {
    int source, output; // byte offsets
    // If this is not 0, the output has here, in this many bytes, the number or string that starts
    // at `source`. Another constant of the same kind would have given the same SQL around it. A
    // literal has such a span either everywhere that it was printed, or nowhere.
    int literal_length;
} Span;
