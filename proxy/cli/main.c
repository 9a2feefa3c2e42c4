// The program's entry point. It parses the command line and runs the command.
#include "base/job.h"
#include "base/text.h"
#include "conf/keys.h"
#include "proxy/cli/check.h"
#include "proxy/cli/explain.h"
#include "proxy/cli/forget.h"
#include "proxy/cli/passwd.h"
#include "proxy/cli/report.h"
#include "proxy/cli/test.h"
#include "proxy/cli/tickets.h"
#include "proxy/cli/token.h"
#include "proxy/server/server.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "pgweir is a PostgreSQL proxy that enforces data flow policies.\n"
    "\n"
    "usage: pgweir serve   [-c FILE] [SETTINGS]\n"
    "       pgweir check   [-c FILE] [SETTINGS] [--strict]\n"
    "       pgweir explain [-c FILE] [SETTINGS] [--json] [--user NAME] [--database NAME]\n"
    "                      [--claim NAME=VALUE]... SQL\n"
    "       pgweir test    [-c FILE] [SETTINGS] [--user NAME] [--database NAME] FILE...\n"
    "       pgweir report  [--json] AUDIT_LOG...\n"
    "       pgweir passwd NAME\n"
    "       pgweir token   [-c FILE] [SETTINGS] [--claim NAME=VALUE]... [--ttl TIME]\n"
    "       pgweir tickets [-c FILE] [--state STATE] [--database NAME] [--all] [--json]\n"
    "       pgweir approve [-c FILE] [--state STATE] [--reason TEXT] ID\n"
    "       pgweir deny    [-c FILE] [--state STATE] [--reason TEXT] ID\n"
    "       pgweir forget  [-c FILE] [--state STATE] [--database NAME] LOGIN [TASK]\n"
    "       pgweir --help | --version\n"
    "\n"
    "  serve     run the proxy; SIGHUP reloads, SIGTERM drains\n"
    "  check     test the settings and policies against the backend; --strict fails on a warning\n"
    "  explain   show the policies that apply to SQL, and its rewrite; - reads standard input\n"
    "  test      run files of SQL under the policies, and compare with what they expect\n"
    "  report    sum up what was stopped or refused, or would have been; - reads standard input\n"
    "  passwd    read a password, and print a line for the auth file\n"
    "  token     print a token that is signed with token_secret_file, for trying things\n"
    "  tickets   list the statements that wait for approval; --all adds the decided ones\n"
    "  approve   let a ticket's statement pass once\n"
    "  deny      turn a ticket down; its client is told the reason\n"
    "  forget    clear what a login, or one of its tasks, has read and written\n"
    "\n"
    "example: pgweir serve --backend postgres://postgres@localhost/shop --policy policies/\n"
    "\n"
    "Each setting is also a key in FILE (auth_file) and a variable (PGWEIR_AUTH_FILE):\n";

typedef struct Subcommand {
    const char *name;
    int (*run)(const Arguments *arguments);
    const char *options;  // the names of those that it takes besides -c and the settings
    const char *operands; // what they are, or NULL if it takes none
    int least, most;      // of them
} Subcommand;

// An option that is no setting. Its value goes to a member of Arguments.
typedef struct Option {
    const char *name;
    enum {
        OPTION_SWITCH,
        OPTION_TEXT,
        OPTION_LIST
    } kind; // a bool, a text or a Vec
    size_t offset;
} Option;

static const Option own_options[] = {
    {"-c", OPTION_TEXT, offsetof(Arguments, source.file)},
    {"--config", OPTION_TEXT, offsetof(Arguments, source.file)},
    {"--all", OPTION_SWITCH, offsetof(Arguments, all)},
    {"--claim", OPTION_LIST, offsetof(Arguments, claims)},
    {"--database", OPTION_TEXT, offsetof(Arguments, database)},
    {"--json", OPTION_SWITCH, offsetof(Arguments, json)},
    {"--reason", OPTION_TEXT, offsetof(Arguments, reason)},
    {"--strict", OPTION_SWITCH, offsetof(Arguments, strict)},
    {"--ttl", OPTION_TEXT, offsetof(Arguments, ttl)},
    {"--user", OPTION_TEXT, offsetof(Arguments, user)},
};

typedef struct Invocation {
    char **words;
    int status;
} Invocation;

static int serve(const Arguments *arguments) {
    return server_run(&arguments->source);
}

static const Subcommand subcommands[] = {
    {"serve", serve, .options = ""},
    {"check", check_command, .options = "--strict"},
    {"explain", explain_command, "--json --user --database --claim",
     "one argument: the SQL, in quotes", 1, 1},
    {"test", test_command, "--user --database", "one or more files of SQL", 1, INT_MAX},
    {"report", report_command, "--json", "the audit log's file", 1, INT_MAX},
    {"passwd", passwd_command, "", "one argument: a user's name", 1, 1},
    {"tickets", tickets_command, .options = "--json --all --database"},
    {"approve", tickets_approve_command, "--reason", "one argument: a ticket's id", 1, 1},
    {"deny", tickets_deny_command, "--reason", "one argument: a ticket's id", 1, 1},
    {"forget", forget_command, "--database", "a login, and optionally a task", 1, 2},
    {"token", token_command, .options = "--claim --ttl"},
};

static void print_help(FILE *to) {
    Buf keys = {0};
    keys_describe(&keys);
    (void)fprintf(to, "%s%s", usage, buf_text(&keys));
    buf_free(&keys);
}

static bool is_switch_value(const char *word) {
    return text_among(word, "on off true false yes no 0 1");
}

static const Option *find_option(const Subcommand *subcommand, const char *name) {
    if (!text_among(name, "-c --config") && !text_among(name, subcommand->options))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(own_options); i++)
        if (text_equal(name, own_options[i].name))
            return &own_options[i];
    return NULL;
}

// Reads the option at `*words`, and advances `*words` to the option's last word.
static bool read_option(Arena *arena, char ***words, const Subcommand *subcommand,
                        Arguments *arguments, Error *error) {
    const char *word = **words, *equals = strchr(word, '=');
    const char *name = equals ? arena_strndup(arena, word, (size_t)(equals - word)) : word;
    const Option *own = find_option(subcommand, name);
    void *member = own ? (char *)arguments + own->offset : NULL;
    if (own && own->kind == OPTION_SWITCH)
        return equals ? error_set(error, SQLSTATE_CONFIG, "%s takes no value", name)
                      : (*(bool *)member = true);
    if (!own && name[1] != '-')
        return error_set(error, SQLSTATE_CONFIG, "unknown option %s", name);
    const SettingKey *key = own ? NULL : keys_find(name + 2, error);
    if (!own && !key)
        return false;
    bool bare = key && key->type == KEY_SWITCH && !is_switch_value((*words)[1]);
    const char *value = equals ? equals + 1 : bare ? "on" : *++*words;
    if (!value)
        return error_set(error, SQLSTATE_CONFIG, "%s needs a value", name);
    if (!own)
        vec_push(arena, &arguments->source.flags,
                 arena_copy(arena, &(Flag){name + 2, value}, sizeof(Flag)));
    else if (own->kind == OPTION_LIST)
        vec_push(arena, member, value);
    else
        *(const char **)member = value;
    return true;
}

// Tells an option from an operand. SQL that begins with a comment also starts with two dashes, but
// unlike an option it has a blank or a line break before any "=".
static bool is_option(const char *word) {
    return word[0] == '-' && word[1] && strcspn(word, " \t\n") >= strcspn(word, "=");
}

static bool read_arguments(Arena *arena, const Subcommand *subcommand, char **words,
                           Arguments *arguments, Error *error) {
    for (bool options = true; *words; words++) {
        if (options && text_equal(*words, "--"))
            options = false;
        else if (!options || !is_option(*words))
            vec_push(arena, &arguments->operands, *words);
        else if (!read_option(arena, &words, subcommand, arguments, error))
            return false;
    }
    int count = arguments->operands.count;
    return (count >= subcommand->least && count <= subcommand->most) ||
           error_set(error, SQLSTATE_CONFIG, "%s takes %s", subcommand->name,
                     subcommand->operands ?: "only options");
}

static int run_subcommand(char **words) {
    const Subcommand *subcommand = NULL;
    for (size_t i = 0; i < COUNT_OF(subcommands); i++)
        if (text_equal(words[0], subcommands[i].name))
            subcommand = &subcommands[i];
    Arena arena = {0};
    Arguments arguments = {0};
    Error error = {0};
    int status = CLI_USAGE_STATUS;
    if (!subcommand)
        error_set(&error, SQLSTATE_CONFIG, "unknown command \"%s\"", words[0]);
    else if (read_arguments(&arena, subcommand, words + 1, &arguments, &error))
        status = subcommand->run(&arguments);
    if (error_is_set(&error)) {
        error_hint(&error, "See pgweir --help.");
        cli_fail(&error);
    }
    arena_free(&arena);
    return status;
}

static int run(char **words) {
    if (!words[0]) {
        print_help(stderr);
        return CLI_USAGE_STATUS;
    }
    for (char **word = words; *word && !text_equal(*word, "--"); word++) {
        bool first = word == words;
        if (text_among(*word, first ? "help -h --help" : "-h --help"))
            print_help(stdout);
        else if (text_among(*word, first ? "version -V --version" : "--version"))
            puts("pgweir " PGWEIR_VERSION);
        else
            continue;
        return EXIT_SUCCESS;
    }
    return run_subcommand(words);
}

static void *invoke(void *data) {
    Invocation *invocation = data;
    invocation->status = run(invocation->words);
    return NULL;
}

// The command runs on a new thread, because deep statements need a large stack, and the size of the
// first thread's stack is not ours to choose.
int main(int count, char **words) {
    Invocation invocation = {words + (count > 0), EXIT_FAILURE};
    pthread_t thread;
    if (job_start_thread(&thread, "main", invoke, &invocation))
        pthread_join(thread, NULL);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        perror("pgweir: cannot write the output");
        return EXIT_FAILURE;
    }
    return invocation.status;
}
