// The functions and operators that a statement may use on another engine. To allow one more, add a
// row here. routines.h explains the templates.
//
// Each row is one overload. It has the names, the types that T may stand for, the arguments' types,
// the result's type, and the templates for DuckDB, DataFusion and SQL Server.
#include "sql/dialect/typing/routines.h"

#define ALL(template) \
    { template, template, template }

// One template for DuckDB and DataFusion, and another for SQL Server.
#define OR_TSQL(template, sqlserver) \
    { template, template, sqlserver }
#define ROW(...) \
    { __VA_ARGS__, SPELLING_SCALAR }
#define AGGREGATE(...) \
    { __VA_ARGS__, SPELLING_AGGREGATE }
#define WINDOW(...) \
    { __VA_ARGS__, SPELLING_WINDOW }

// SQL Server pads the shorter string with spaces before it compares, so that 'a' equals 'a '.
// Appending this to both strings prevents that.
#define END " + NCHAR(1)"
// It cuts a result at 4,000 characters unless an argument is LONG. Its functions count UTF-16 code
// units, or whole CHARACTERS, whose result must get the BINARY collation back.
#define LONG(text) "CAST(" text " AS NVARCHAR(MAX))"
#define CHARACTERS(text) LONG(text) TSQL_BY_CHARACTER
#define BINARY(text) "(" text DIALECT_BINARY_COLLATION ")"
#define UNITS(text) "(LEN(" text " + N'x') - 1)"
#define LENGTH(text) UNITS(CHARACTERS(text))
#define JOINED "(" LONG("$1") " + $2)"
#define TSQL_LIKE(not, fold) \
    "?(" fold "($1) " not "LIKE REPLACE(" fold "($2), N'[', N'\\[') ESCAPE N'\\')"
#define LIKE(name, sql, not, fold)       \
    ROW(name, NULL, "text text", "bool", \
        {"($1 " not sql " $2$e)", "($1 " not sql " $2)", TSQL_LIKE(not, fold)})

// The rows of a variance or standard deviation.
#define SPREAD(names, template, sqlserver)                                               \
    AGGREGATE(names, INTEGERS " numeric", "T", "numeric", OR_TSQL(template, sqlserver)), \
        AGGREGATE(names, FLOATS, "T", "float8", OR_TSQL(template, sqlserver))
#define DAYS(date) "CAST(" date " AS INTEGER)"

// In PostgreSQL a substring may start before the first character, and those positions count towards
// its length. These give the start and length that have the same effect elsewhere.
#define FROM_ONE "CASE WHEN $2 < 1 THEN 1 ELSE $2 END"
#define FROM_ONE_FOR \
    "CASE WHEN $2 >= 1 THEN $3 WHEN $2 + $3 > 0 THEN $2 + $3 - 1 WHEN $2 + $3 <= 0 THEN 0 END"
#define SORTED(place) \
    "array_element(array_sort(array_agg[$2], 'ASC', 'NULLS LAST'), CAST(" place " AS BIGINT))"
#define MIDDLE "(1 + $1 * (count[$2] - 1))"

// clang-format off
const Spelling routines_table[] = {
    // Comparison
    ROW("= <> < <= > >=", NULL, "text text", "bool", OR_TSQL("", "?($1" END " $n $2" END ")")),
    ROW("= <> < <= > >=", SCALARS, "T T", "bool", OR_TSQL("", "?($1 $n $2)")),
    LIKE("~~", "LIKE", "", ""),
    LIKE("!~~", "LIKE", "NOT ", ""),
    LIKE("~~*", "ILIKE", "", "lower"),
    LIKE("!~~*", "ILIKE", "NOT ", "lower"),
    ROW("~", NULL, "text text", "bool", {"regexp_matches($1, $2, 's')", "", NULL}),
    ROW("!~", NULL, "text text", "bool", {"(NOT regexp_matches($1, $2, 's'))", "", NULL}),
    ROW("~*", NULL, "text text", "bool", {"regexp_matches($1, $2, 'is')", "", NULL}),
    ROW("!~*", NULL, "text text", "bool", {"(NOT regexp_matches($1, $2, 'is'))", "", NULL}),

    // Arithmetic. DataFusion's integers wrap round, so it computes in a wider type.
    ROW("+ - *", "int2 int4", "T T", "T",
        {"", "CAST(CAST($1 AS BIGINT) $n CAST($2 AS BIGINT) AS $T)", ""}),
    ROW("+ - *", NULL, "int8 int8", "int8",
        {"", "CAST(CAST($1 AS DECIMAL(19,0)) $n CAST($2 AS DECIMAL(19,0)) AS $T)", ""}),
    ROW("+ - *", "numeric " FLOATS, "T T", "T", ALL("")),
    ROW("+ -", NUMBERS, "T", "T", ALL("")),
    ROW("/ div", INTEGERS, "T T", "T", {"($1 // $z)", "($1 / $2)", "($1 / $2)"}),
    // Each engine cuts a decimal quotient short in its own way; a double keeps 15 digits.
    ROW("/", "numeric " FLOATS, "T T", "T",
        OR_TSQL("(CAST($1 AS DOUBLE) / CAST($z AS DOUBLE))", "(CAST($1 AS FLOAT) / $2)")),
    ROW("% mod", INTEGERS " numeric", "T T", "T", {"($1 % $z)", "($1 % $2)", "($1 % $2)"}),
    ROW("& |", INTEGERS, "T T", "T", ALL("")),
    ROW("^ power pow", "float8 numeric", "T T", "T",
        OR_TSQL("power(CAST($1 AS DOUBLE), CAST($2 AS DOUBLE))", "power(CAST($1 AS FLOAT), $2)")),
    ROW("abs", NUMBERS, "T", "T", ALL("")),
    ROW("sign", "float8 numeric", "T", "T",
        {"", "CAST(signum(CAST($1 AS DOUBLE)) AS INTEGER)", ""}),
    ROW("floor", "float8 numeric", "T", "T", ALL("")),
    ROW("ceil ceiling", "float8 numeric", "T", "T", OR_TSQL("ceil($1)", "ceiling($1)")),
    ROW("trunc", "float8 numeric", "T", "T", OR_TSQL("", "round($1, 0, 1)")),
    ROW("round", NULL, "float8", "float8", {"round_even($1, 0)",
        "CASE WHEN $1 - floor($1) = 0.5 THEN 2 * round($1 / 2) ELSE round($1) END",
        "CASE WHEN $1 - floor($1) = 0.5 THEN 2 * round($1 / 2, 0) ELSE round($1, 0) END"}),
    // expand.c turns round(numeric, n) into a cast, which rounds alike everywhere.
    ROW("round", NULL, "numeric", "numeric", {"CAST($1 AS DECIMAL(38,0))",
        "NULLIF(CAST($1 AS DECIMAL(38,0)), NULL)", "CAST($1 AS DECIMAL(38,0))"}),
    // SQL Server's result has its argument's type, so adding 0 makes room for a carry.
    ROW("round", NULL, "numeric int4", "numeric", OR_TSQL("", "round($1 + 0, $2)")),
    ROW("sqrt exp", "float8 numeric", "T", "T", ALL("")),
    ROW("ln", "float8 numeric", "T", "T", OR_TSQL("", "log($1)")),
    ROW("log log10", "float8 numeric", "T", "T", ALL("log10($1)")),
    ROW("sin cos tan asin acos atan degrees radians", NULL, "float8", "float8", ALL("")),
    ROW("num_nulls num_nonnulls", NULL, "astext ...", "int4", ALL(NULL)), // see expand.c
    ROW("pi", NULL, "", "float8", ALL("")),
    {"random", NULL, "", "float8", OR_TSQL("", NULL), SPELLING_VOLATILE},
    {"nextval", NULL, "text", "int8", {"", NULL, NULL}, SPELLING_VOLATILE},
    {"gen_random_uuid", NULL, "", "uuid", {"", "uuid()", NULL}, SPELLING_VOLATILE},

    // Text
    ROW("||", NULL, "text text", "text", OR_TSQL("", JOINED)),
    ROW("||", NULL, "text astext", "text", OR_TSQL("", JOINED)),
    ROW("||", NULL, "astext text", "text", OR_TSQL("", JOINED)),
    ROW("concat", NULL, "astext ...", "text", OR_TSQL("concat('', $*)", BINARY("concat(" LONG("N''") ", $*)"))),
    ROW("concat_ws", NULL, "text astext ...", "text", OR_TSQL("", NULL)),
    ROW("lower upper", NULL, "text", "text", ALL("")),
    ROW("reverse", NULL, "text", "text", OR_TSQL("", BINARY("reverse(" CHARACTERS("$1") ")"))),
    ROW("md5", NULL, "text", "text", OR_TSQL("", NULL)),
    // PostgreSQL has no such function. The rewriter calls it for a ticket's digest.
    ROW("sha256_hex", NULL, "text", "text", {"sha256($1)", "encode(sha256($1), 'hex')",
        "lower(CONVERT(NVARCHAR(64), HASHBYTES('SHA2_256', $1), 2))"}),
    ROW("initcap", NULL, "text", "text", {NULL, "", NULL}),
    ROW("length char_length character_length", NULL, "text", "int4",
        {"CAST(length($1) AS $T)", "character_length($1)", "CAST(" LENGTH("$1") " AS $T)"}),
    ROW("length octet_length", NULL, "bytea", "int4", {"octet_length($1)", NULL, "DATALENGTH($1)"}),
    ROW("octet_length", NULL, "text", "int4", {"strlen($1)", "", NULL}),
    ROW("btrim", NULL, "text", "text", ALL("ltrim(rtrim($1))")),
    ROW("ltrim rtrim", NULL, "text", "text", ALL("")),
    ROW("btrim", NULL, "text text", "text", OR_TSQL("ltrim(rtrim($1, $2), $2)", NULL)),
    ROW("ltrim rtrim", NULL, "text text", "text", OR_TSQL("", NULL)),
    ROW("substr substring", NULL, "text int4", "text",
        OR_TSQL("substr($1, " FROM_ONE ")",
            BINARY("substring(" CHARACTERS("$1") ", " FROM_ONE ", 2147483647)"))),
    ROW("substr substring", NULL, "text int4 int4", "text",
        OR_TSQL("substr($1, " FROM_ONE ", " FROM_ONE_FOR ")",
            BINARY("substring(" CHARACTERS("$1") ", $2, $3)"))),
    ROW("left right", NULL, "text int4", "text", OR_TSQL("", BINARY("$n(" CHARACTERS("$1")
        ", CASE WHEN $2 < 0 THEN GREATEST(" LENGTH("$1") " + $2, 0) ELSE $2 END)"))),
    ROW("replace", NULL, "text text text", "text", OR_TSQL("", "replace(" LONG("$1") ", $2, $3)")),
    ROW("translate", NULL, "text text text", "text", OR_TSQL("", NULL)),
    ROW("repeat", NULL, "text int4", "text",
        OR_TSQL("", "replicate(" LONG("$1") ", CASE WHEN $2 < 0 THEN 0 ELSE $2 END)")),
    ROW("lpad rpad", NULL, "text int4", "text", OR_TSQL("$n($1, $2, ' ')", NULL)),
    ROW("lpad rpad", NULL, "text int4 text", "text", OR_TSQL("", NULL)),
    ROW("strpos position", NULL, "text text", "int4", OR_TSQL("strpos($1, $2)",
        "CASE WHEN DATALENGTH($2) = 0 AND $1 IS NOT NULL THEN 1 ELSE "
        "CAST(" LENGTH("left($1, charindex($2, $1))") " AS $T) END")),
    ROW("starts_with", NULL, "text text", "bool",
        OR_TSQL("", "?(left($1, " UNITS("$2") ")" END " = $2" END ")")),
    ROW("split_part", NULL, "text text int4", "text", OR_TSQL("", NULL)),
    ROW("ascii", NULL, "text", "int4",
        OR_TSQL("", "CASE WHEN DATALENGTH($1) = 0 THEN 0 ELSE unicode(" CHARACTERS("$1") ") END")),
    ROW("chr", NULL, "int4", "text", OR_TSQL("", BINARY("CASE WHEN $1 > 65535 THEN "
        "NCHAR(55232 + $1 / 1024) + NCHAR(56320 + $1 % 1024) ELSE NCHAR($1) END"))),

    // Dates and times, in UTC. datetime.c spells those that depend on a constant.
    ROW("+ -", NULL, "date int4", "date",
        {"", "CAST(" DAYS("$1") " $n CAST($2 AS INTEGER) AS DATE)", "DATEADD(day, $n($2), $1)"}),
    ROW("-", NULL, "date date", "int4",
        {"CAST($1 - $2 AS $T)", "(" DAYS("$1") " - " DAYS("$2") ")", "DATEDIFF(day, $2, $1)"}),
    ROW("+ -", STAMPS " interval", "T interval", "T", OR_TSQL("", NULL)),
    ROW("+ -", NULL, "time interval", "time", {"", NULL, NULL}),
    ROW("+", STAMPS, "interval T", "T", OR_TSQL("($2 + $1)", NULL)),
    ROW("-", STAMPS, "T T", "interval", OR_TSQL("", NULL)),
    ROW("-", NULL, "interval", "interval", OR_TSQL("", NULL)),
    ROW("*", NULL, "interval int4", "interval", {"", NULL, NULL}),
    ROW("*", NULL, "int4 interval", "interval", {"", NULL, NULL}),
    ROW("now transaction_timestamp statement_timestamp", NULL, "", "timestamptz",
        OR_TSQL("CAST(now() AS $T)", "CAST(SYSUTCDATETIME() AS $T)")),
    ROW("extract", "date time " STAMPS, "text T", "numeric", ALL(NULL)),
    ROW("date_part", "date time " STAMPS, "text T", "float8", ALL(NULL)),
    ROW("date_trunc", NULL, "text date", "timestamptz", ALL(NULL)),
    ROW("date_trunc", STAMPS, "text T", "T", ALL(NULL)),
    ROW("make_date", NULL, "int4 int4 int4", "date", OR_TSQL("", "DATEFROMPARTS($*)")),

    // Calls that describe the session. expand.c replaces them, unless the engine is relayed.
    ROW("version current_database current_schema", NULL, "", "text", ALL(NULL)),
    ROW("current_setting", NULL, "text", "text", ALL(NULL)),
    ROW("to_regtype", NULL, "text", "int4", ALL(NULL)),
    ROW("pg_get_userbyid", NULL, "int4", "text", ALL(NULL)),
    ROW("pg_table_is_visible", NULL, "int4", "bool", ALL(NULL)),
    ROW("pg_backend_pid", NULL, "", "int4", ALL(NULL)),

    // expr.c supplies the step. For DataFusion, reshape.c moves the call to a select list.
    {"generate_series", "int4 int8", "T T T", "T",
     {"SELECT CAST(s.x AS $T) AS c1 FROM generate_series($*) AS s(x)",
      "unnest(generate_series(CAST($1 AS BIGINT), CAST($2 AS BIGINT), CAST($3 AS BIGINT)))",
      "SELECT s.value AS c1 FROM GENERATE_SERIES(CAST($1 AS $T), CAST($2 AS $T), CAST($3 AS $T)) AS s"},
     SPELLING_SERIES},

    // Aggregates
    AGGREGATE("count", NULL, "", "int8", OR_TSQL("count[*]", "COUNT_BIG[*]")),
    AGGREGATE("count", NULL, "text", "int8", OR_TSQL("", "COUNT_BIG[$1" END "]")),
    AGGREGATE("count", SCALARS " array", "T", "int8", OR_TSQL("", "COUNT_BIG[$1]")),
    AGGREGATE("min max", NULL, "text", "text",
        OR_TSQL("", "left($n[$1" END "], LEN($n[$1" END "]) - 1)")),
    AGGREGATE("min max", NULL, "bool", "bool", OR_TSQL("", "CAST($n[CAST($1 AS INTEGER)] AS BIT)")),
    AGGREGATE("min max", SCALARS, "T", "T", ALL("")),
    AGGREGATE("sum", "int2 int4", "T", "int8",
        {"CAST(sum[$1] AS $T)", "", "sum[CAST($1 AS $T)]"}),
    AGGREGATE("sum", NULL, "int8", "numeric",
        {"CAST(sum[$1] AS DECIMAL(38,0))", "sum[CAST($1 AS DECIMAL(28,0))]",
         "sum[CAST($1 AS DECIMAL(38,0))]"}),
    AGGREGATE("sum", "numeric " FLOATS, "T", "T", ALL("")),
    AGGREGATE("sum avg", NULL, "interval", "interval", ALL(NULL)),
    AGGREGATE("avg", INTEGERS " numeric", "T", "numeric",
        {"", "(CAST(sum[$1] AS DOUBLE) / count[$1])", "avg[CAST($1 AS FLOAT)]"}),
    AGGREGATE("avg", FLOATS, "T", "float8", ALL("")),
    AGGREGATE("bool_and every", NULL, "bool", "bool",
        {"bool_and[$1]", "(min[CAST($1 AS TINYINT)] = 1)", "CAST(min[CAST($1 AS INTEGER)] AS BIT)"}),
    AGGREGATE("bool_or", NULL, "bool", "bool",
        {"", "(max[CAST($1 AS TINYINT)] = 1)", "CAST(max[CAST($1 AS INTEGER)] AS BIT)"}),
    AGGREGATE("bit_and bit_or", INTEGERS, "T", "T", OR_TSQL("", NULL)),
    SPREAD("stddev stddev_samp", "stddev_samp[$1]", "STDEV[$1]"),
    SPREAD("stddev_pop", "", "STDEVP[$1]"),
    SPREAD("variance var_samp", "var_samp[$1]", "VAR[$1]"),
    SPREAD("var_pop", "", "VARP[$1]"),
    AGGREGATE("covar_pop covar_samp", NULL, "float8 float8", "float8", OR_TSQL("", NULL)),
    // expr.c makes the WITHIN GROUP key of these their last argument.
    AGGREGATE("mode", "text " NUMBERS " date time " STAMPS, "T", "T", ALL(NULL)), // reshape/mode.h
    AGGREGATE("percentile_disc", SCALARS, "float8 T", "T",
        {"list_sort(list[$2], 'ASC', 'NULLS LAST').list_extract("
             "CAST(greatest(1, ceil($1 * count[$2])) AS BIGINT))",
         SORTED("greatest(1, ceil($1 * count[$2]))"), NULL}),
    AGGREGATE("percentile_cont", NULL, "float8 float8", "float8",
        {"quantile_cont[$2, $1]",
         "(" SORTED("floor" MIDDLE) " + (" MIDDLE " - floor" MIDDLE ") * ("
             SORTED("ceil" MIDDLE) " - " SORTED("floor" MIDDLE) "))", NULL}),
    AGGREGATE("string_agg", NULL, "text text", "text", OR_TSQL("", NULL)), // see sqlserver.c
    // expr.c makes this of string_agg(x, y ORDER BY x).
    AGGREGATE("sorted_string_agg", NULL, "text text", "text",
        {NULL, "CASE WHEN count[$1] > 0 THEN "
               "array_to_string(array_sort(array_agg[$1], 'ASC', 'NULLS LAST'), $2) END", NULL}),
    AGGREGATE("array_agg", SCALARS, "T", "T[]", OR_TSQL("", NULL)),
    // And this of array_agg(x ORDER BY x).
    AGGREGATE("sorted_array_agg", SCALARS, "T", "T[]",
        {NULL, "array_sort(array_agg[$1], 'ASC', 'NULLS LAST')", NULL}),

    // The arrays that array_agg makes. expr.c makes array_item(a, i) of a[i].
    ROW("cardinality", NULL, "array", "int4", OR_TSQL("CAST(array_length($1) AS $T)", NULL)),
    ROW("array_item", NULL, "array int4", "E",
        {"list_extract($1, CASE WHEN $2 > 0 THEN $2 END)",
         "CASE WHEN $2 > 0 THEN array_element($1, CAST($2 AS BIGINT)) END", NULL}),

    // Window functions
    WINDOW("row_number rank dense_rank", NULL, "", "int8", ALL("CAST($n[] AS $T)")),
    WINDOW("percent_rank cume_dist", NULL, "", "float8", ALL("")),
    WINDOW("ntile", NULL, "int4", "int4", ALL("CAST(ntile[$1] AS $T)")),
    WINDOW("lag lead first_value last_value", SCALARS, "T", "T", ALL("")),
    WINDOW("lag lead", SCALARS, "T int4", "T", ALL("")),
    WINDOW("lag lead", SCALARS, "T int4 T", "T", ALL("")),
    WINDOW("nth_value", SCALARS, "T int4", "T", OR_TSQL("", NULL)),
    {0},
};
// clang-format on
