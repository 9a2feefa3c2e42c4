// Checks a user's name and password, and has proxy/identity/users.h write the line.
#include "proxy/cli/passwd.h"

#include "proxy/identity/users.h"
#include "proxy/relay/statement_table.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_PASSWORD = 1000
};

// On a terminal, this prompts for the password twice, without echo. Otherwise the password is the
// first line of standard input.
static bool read_password(char *password, int size, Error *error) {
    if (isatty(STDIN_FILENO))
        return EVP_read_pw_string(password, size, "Password: ", 1) == 0 ||
               error_set(error, SQLSTATE_CONFIG, "no password was entered twice alike");
    if (fgets(password, size, stdin))
        password[strcspn(password, "\r\n")] = '\0';
    return true;
}

int passwd_command(const Arguments *arguments) {
    const char *name = arguments->operands.items[0];
    char password[MAX_PASSWORD + 2] = "";
    Error error = {0};
    if (!name[0] || strlen(name) > STATEMENT_TABLE_MAX_NAME || strpbrk(name, "\r\n"))
        error_set(&error, SQLSTATE_CONFIG, "a user's name is one line of 1 to %d bytes",
                  STATEMENT_TABLE_MAX_NAME);
    else if (read_password(password, sizeof password, &error) &&
             (!password[0] || strlen(password) > MAX_PASSWORD))
        error_set(&error, SQLSTATE_CONFIG, "a password has 1 to %d bytes", MAX_PASSWORD);
    if (error_is_set(&error))
        return cli_fail(&error);
    Buf line = {0};
    users_print_line(name, password, &line);
    OPENSSL_cleanse(password, sizeof password);
    (void)fputs(line.data, stdout);
    buf_free(&line);
    return EXIT_SUCCESS;
}
