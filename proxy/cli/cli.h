// What the commands share: their parsed arguments, and how they report an error. Each command has
// a file in this folder and a row in main.c, and returns the process's exit status.
#pragma once

#include "conf/settings.h"

#include <stdio.h>

enum {
    CLI_USAGE_STATUS = 2
};

typedef struct Arguments {
    SettingsSource source;
    Vec operands; // of char
    Vec claims;   // of char: NAME=VALUE
    const char *user, *database, *ttl;
    bool strict, json;
} Arguments;

// Prints the error on standard error, and returns EXIT_FAILURE.
int cli_fail(const Error *error);
// Prints a text that a client may have written between two of our own, so that it cannot steer the
// terminal.
void cli_print_text(const char *before, const char *text, const char *after);
