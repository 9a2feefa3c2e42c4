// The commands that run once and end. Each returns the process's exit status.
#pragma once

#include "conf/settings.h"

#include <stdio.h>

enum {
    CLI_USAGE_STATUS = 2
};

typedef struct Arguments {
    SettingsSource source;
    Vec operands; // of char
    const char *user, *database;
    bool json;
} Arguments;

int cli_check(const Arguments *arguments);
int cli_explain(const Arguments *arguments);
int cli_passwd(const Arguments *arguments);

// Prints it on standard error, and returns EXIT_FAILURE.
int cli_fail(const Error *error);
