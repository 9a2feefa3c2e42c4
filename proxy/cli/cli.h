// What the commands share: their parsed arguments, and how they report an error. Each command has
// a file in this folder and a row in main.c, and returns the process's exit status.
#pragma once

#include "conf/settings.h"
#include "proxy/state/store.h"

#include <stdio.h>

enum {
    CLI_USAGE_STATUS = 2
};

typedef struct Arguments {
    SettingsSource source;
    Vec operands; // of char
    Vec claims;   // of char: NAME=VALUE
    const char *user, *database, *ttl, *reason;
    bool strict, json, all;
} Arguments;

// Prints the error on standard error, and returns EXIT_FAILURE.
int cli_fail(const Error *error);
// Prints a text that a client may have written between two of our own, so that it cannot steer the
// terminal.
void cli_print_text(const char *before, const char *text, const char *after);

// Runs a command that needs only the state, which must exist. On failure `work` sets the call's
// error, and returns false.
typedef bool StateWork(StoreCall *call, const Arguments *arguments);
int cli_with_state(const Arguments *arguments, StateWork *work);
