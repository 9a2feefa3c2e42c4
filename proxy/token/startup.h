// Takes the token out of a start-up packet, where it is a parameter of its own or one of the
// `options`, as in "-c pgweir.token=eyJ...".
#pragma once

#include "base/buf.h"

// `parameters` holds the names and values of a well-formed packet, and loses every token. `token`
// gets the one that the backend would have taken, and stays empty if there is none.
void token_startup_extract(Buf *parameters, Buf *token);
