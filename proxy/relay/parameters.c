#include "proxy/relay/parameters.h"

#include <string.h>
#include <strings.h>

int parameters_start(Reader *bind) {
    (void)wire_get_bytes(bind, wire_get16(bind) * sizeof(uint16_t));
    return wire_get16(bind);
}

Parameter parameters_next(Reader *bind) {
    uint32_t length = wire_get32(bind);
    const char *bytes = length == UINT32_MAX ? NULL : wire_get_bytes(bind, length);
    return bytes && !bind->failed ? (Parameter){bytes, length} : (Parameter){0};
}

static void put_parameter(Buf *out, Parameter parameter) {
    wire_put32(out, parameter.bytes ? (uint32_t)parameter.length : UINT32_MAX);
    if (parameter.bytes)
        buf_add(out, parameter.bytes, parameter.length);
}

Parameter parameters_get(Reader bind, int number) {
    if (parameters_start(&bind) < number)
        return (Parameter){0};
    while (--number > 0)
        (void)parameters_next(&bind);
    return parameters_next(&bind);
}

bool parameter_is(Parameter parameter, const char *text) {
    return parameter.bytes && parameter.length == strlen(text) &&
           strncasecmp(parameter.bytes, text, parameter.length) == 0;
}

bool parameters_include(Reader bind, const char *text) {
    for (int left = parameters_start(&bind); left > 0 && !bind.failed; left--)
        if (parameter_is(parameters_next(&bind), text))
            return true;
    return false;
}

bool parameters_check(Reader bind, int count, const char *statement, Error *error) {
    Reader start = bind;
    int formats = wire_get16(&start), given = parameters_start(&bind);
    for (int i = 0; i < given; i++)
        (void)parameters_next(&bind);
    if (bind.failed)
        return error_set(error, SQLSTATE_PROTOCOL, "insufficient data left in message");
    if (formats > 1 && formats != given)
        return error_set(error, SQLSTATE_PROTOCOL,
                         "bind message has %d parameter formats but %d parameters", formats, given);
    return given == count ||
           error_set(
               error, SQLSTATE_PROTOCOL,
               "bind message supplies %d parameters, but prepared statement \"%s\" requires %d",
               given, statement, count);
}

// No format means text for all the parameters, and one format holds for all.
static void add_formats(Buf *out, Reader bind, int given, int more) {
    int formats = wire_get16(&bind);
    wire_put16(out, (uint16_t)(formats ? given + more : 0));
    for (int i = 0, format = 0; formats && i < given + more; i++) {
        format = i >= given ? 0 : i < formats ? wire_get16(&bind) : format;
        wire_put16(out, (uint16_t)format);
    }
}

void parameters_add_with(Buf *out, Reader bind, Vec values) {
    Reader formats = bind;
    int given = parameters_start(&bind);
    add_formats(out, formats, given, values.count);
    wire_put16(out, (uint16_t)(given + values.count));
    const char *first = bind.at;
    for (int i = 0; i < given; i++)
        (void)parameters_next(&bind);
    buf_add(out, first, (size_t)(bind.at - first));
    VEC_EACH (const char, value, values)
        put_parameter(out, (Parameter){value, value ? strlen(value) : 0});
    buf_add(out, bind.at, wire_left(&bind));
}

void parameters_add_emptied(Buf *out, Reader bind, int emptied) {
    const char *start = bind.at;
    int given = parameters_start(&bind);
    buf_add(out, start, (size_t)(bind.at - start));
    for (int number = 1; number <= given; number++) {
        Parameter parameter = parameters_next(&bind);
        put_parameter(out, number == emptied ? (Parameter){"", 0} : parameter);
    }
    buf_add(out, bind.at, wire_left(&bind));
}
