// The URLs of the engines that libpq does not serve.
#include "proxy/backend/drivers/url.h"

#include "base/buf.h"
#include "base/text.h"

#include <criterion/criterion.h>

// Checks "user|password|host|port|path|name=value|...", with - for an absent part, or the error.
static void expect(const char *text, const char *expected) {
    Arena arena = {0};
    Error error = {0};
    Buf found = {0};
    Url url;
    if (url_parse(&arena, text, &url, &error)) {
        buf_printf(&found, "%s|%s|%s|%s|%s", url.user ?: "-", url.password ?: "-", url.host ?: "-",
                   url.port ?: "-", url.path ?: "-");
        VEC_EACH (const UrlOption, option, url.options)
            buf_printf(&found, "|%s=%s", option->name, option->value);
    }
    buf_add_text(&found, error.message);
    cr_expect_str_eq(buf_text(&found), expected, "%s gave %s", text, buf_text(&found));
    buf_free(&found);
    arena_free(&arena);
}

Test(url, files_are_named_as_they_are) {
    expect("duckdb:///data/shop.db", "-|-|-|-|/data/shop.db");
    expect("duckdb:/data//shop.db", "-|-|-|-|/data//shop.db");
    expect("duckdb:../a:b@c.db", "-|-|-|-|../a:b@c.db");
    expect("duckdb:///my files/café #1 [old]+.db", "-|-|-|-|/my files/café #1 [old]+.db");
    expect("duckdb:100%25%3F.db", "-|-|-|-|100%?.db");
    expect("duckdb://", "-|-|-|-|-");
}

Test(url, passwords_need_few_escapes) {
    expect("mssql://sa:p@ss:#[1] {é}\\^@db:1433/shop", "sa|p@ss:#[1] {é}\\^|db|1433|/shop");
    expect("mssql://me@corp:a%2Fb%3F%25@db", "me@corp|a/b?%|db|-|-");
    expect("mssql://a%3Ab:@db:/", "a:b|-|db|-|/");
    expect("datafusion+tls://:token@db", "-|token|db|-|-");
}

Test(url, hosts_keep_their_form) {
    expect("mssql://[::1]:1433/shop", "-|-|[::1]|1433|/shop");
    expect("mssql://sa@[fe80::1%25eth0]", "sa|-|[fe80::1%eth0]|-|-");
    expect("mssql://::1:1433", "-|-|::1|1433|-");
    expect("mssql://DB\\Express:%31433", "-|-|DB\\Express|1433|-");
}

Test(url, options_keep_their_order_and_text) {
    expect("mssql://db?driver=ODBC Driver 18&a=b=c+d?#&e=%26&",
           "-|-|db|-|-|driver=ODBC Driver 18|a=b=c+d?#|e=&");
    expect("duckdb:a?", "-|-|-|-|a");
}

Test(url, errors_name_the_cause_and_quote_nothing) {
    const char *const escapes[] = {"duckdb:100%", "duckdb:%4", "mssql://a:%zz@db", "duckdb:a%00b"};
    for (size_t i = 0; i < COUNT_OF(escapes); i++)
        expect(escapes[i], "the backend's URL has a bad % escape");
    expect("mssql://sa:sec/ret@db", "the port in the backend's URL is not a number");
    const char *const options[] = {"duckdb:a?b", "duckdb:a?b=", "duckdb:a?=c"};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        expect(options[i], "an option in the backend's URL is not name=value");
}
