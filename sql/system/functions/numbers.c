// Comparisons, and arithmetic.
#include "sql/system/functions/cast.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

static Value compare(const Call *call) {
    int order = value_compare(call->args[0], call->args[1]);
    return value_integer(strchr(call->name, order < 0 ? '<' : order > 0 ? '>' : '=') != NULL);
}

static Value distinct(const Call *call) {
    return value_integer(value_compare(call->args[0], call->args[1]) != 0);
}

static Value extreme(const Call *call) {
    Value best = VALUE_NULL;
    int sign = text_equal(call->name, "greatest") ? 1 : -1;
    for (int i = 0; i < call->count; i++)
        if (call->args[i].form && (!best.form || value_compare(call->args[i], best) * sign > 0))
            best = call->args[i];
    return best;
}

static Value real_arithmetic(const Call *call, Value a, Value b) {
    char op = *call->name;
    if (op == '%' || (op == '/' && call->result == TYPE_NUMERIC))
        return functions_refuse(call->context, "dividing numerics");
    double real = op == '+'   ? a.real + b.real
                  : op == '-' ? a.real - b.real
                  : op == '*' ? a.real * b.real
                              : a.real / b.real;
    int scale = op == '*' ? a.scale + b.scale : a.scale > b.scale ? a.scale : b.scale;
    return cast_real(call->context, real, scale, call->result);
}

static Value arithmetic(const Call *call) {
    Value b = call->args[call->count - 1],
          a = call->count > 1 ? *call->args : (Value){.form = b.form};
    char op = *call->name;
    if ((op == '/' || op == '%') && (b.form == FORM_REAL ? b.real == 0 : !b.integer))
        return FUNCTIONS_FAIL(call->context, "22012", "division by zero");
    if (b.form == FORM_REAL)
        return real_arithmetic(call, a, b);
    int64_t result = 0;
    bool overflows = false;
    if (op == '+' || op == '-')
        overflows = op == '+' ? __builtin_add_overflow(a.integer, b.integer, &result)
                              : __builtin_sub_overflow(a.integer, b.integer, &result);
    else if (op == '*' || (op == '/' && b.integer == -1))
        overflows = __builtin_mul_overflow(a.integer, b.integer, &result);
    else if (b.integer != -1)
        result = op == '/' ? a.integer / b.integer : a.integer % b.integer;
    return overflows ? FUNCTIONS_FAIL(call->context, "22003", "bigint out of range")
                     : cast_integer(call->context, result, call->result);
}

static Value bits(const Call *call) {
    int64_t a = call->args[0].integer, b = call->args[call->count - 1].integer;
    int shift = (int)(b & (call->result == TYPE_INT8 ? 63 : 31));
    char op = *call->name;
    int64_t result = op == '&'   ? a & b
                     : op == '|' ? a | b
                     : op == '#' ? a ^ b
                     : op == '~' ? ~a
                     : op == '>' ? a >> shift
                                 : (int64_t)((uint64_t)a << shift);
    return value_integer(call->result == TYPE_INT8   ? result
                         : call->result == TYPE_INT4 ? (int32_t)result
                                                     : (int16_t)result);
}

static Value rounded(const Call *call) {
    double real = call->args[0].real;
    int64_t scale = call->count > 1 ? call->args[1].integer : 0;
    if (scale < 0)
        return functions_refuse(call->context, "rounding to tens");
    if (*call->name != 'r')
        real = *call->name == 'f' ? floor(real) : *call->name == 'c' ? ceil(real) : trunc(real);
    return cast_real(call->context, call->result == TYPE_NUMERIC ? real : rint(real), (int)scale,
                     call->result);
}

static Value series(const Call *call) {
    int64_t first = call->args[0].integer, last = call->args[1].integer;
    int64_t step = call->count > 2 ? call->args[2].integer : 1;
    if (!step)
        return FUNCTIONS_FAIL(call->context, "22023", "step size cannot equal zero");
    long double steps = floorl(((long double)last - (long double)first) / (long double)step);
    if (steps >= 1 << 20)
        return functions_refuse(call->context, "a series of over %d numbers", 1 << 20);
    int count = steps < 0 ? 0 : (int)steps + 1;
    Value *items = ARENA_ARRAY(call->context->arena, Value, count);
    for (int i = 0; i < count; i++)
        items[i] = value_integer(i ? items[i - 1].integer + step : first);
    return value_list(items, count);
}

const Builtin functions_of_numbers[] = {
    {"= <> < <= > >=", "T T", "bool", .run = compare},
    {"IS_DISTINCT", "T T", "bool", distinct, .flags = BUILTIN_TAKES_NULL},
    {"greatest least", "T ...", "T", extreme, .flags = BUILTIN_TAKES_NULL},
    {"+ - * / %", "N N", "N", .run = arithmetic},
    {"+ -", "N", "N", .run = arithmetic},
    {"mod", "N N", "N", .sql = "$1 % $2"},
    {"abs", "N", "N", .sql = "CASE WHEN $1 < 0 THEN -$1 ELSE $1 END"},
    {"& | #", "int2 int2", "int2", .run = bits},
    {"<< >>", "int2 int4", "int2", .run = bits},
    {"& | # << >>", "int4 int4", "int4", .run = bits},
    {"& | #", "int8 int8", "int8", .run = bits},
    {"<< >>", "int8 int4", "int8", .run = bits},
    {"~", "int4", "int4", .run = bits},
    {"round floor ceil ceiling trunc", "float8", "float8", .run = rounded},
    {"round floor ceil ceiling trunc", "numeric", "numeric", .run = rounded},
    {"round", "numeric int4", "numeric", .run = rounded},
    {"generate_series", "int4 int4 ? int4", "int4", series, .flags = BUILTIN_SET},
    {"generate_series", "int8 int8 ? int8", "int8", series, .flags = BUILTIN_SET},
    {0},
};
