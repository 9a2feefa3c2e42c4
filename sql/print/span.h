#pragma once

// Ties a piece of the output to the client's text.
typedef struct Span {
    int source, output; // byte offsets
    // If not 0: the output has here, in this many bytes, the number or string that starts at
    // `source`. Any other token of its class would have given the same SQL around it. A literal
    // has either such a span wherever it was printed, or none.
    int literal_length;
} Span;
