// Gives an error of the parser the SQLSTATE that PostgreSQL gives it. libpg_query reports only the
// text, and PostgreSQL's grammar raises a few errors that are not syntax errors.
#pragma once

const char *sqlstate_of_parse_error(const char *message);
