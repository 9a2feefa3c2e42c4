// Converts constants, keywords that stand for values (such as CURRENT_DATE), and type names.
#include "sql/parse/private.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>

// Marks a constant as one that the plan cache may swap for another. Only a plain number or quoted
// string qualifies: the grammar also makes constants out of keywords and other forms of string.
static void give_literal(Parser *parser, Expr *expr, int location) {
    if (!parser->literals || location < 0)
        return;
    unsigned char first = (unsigned char)parser->sql[location];
    if (expr->kind == EXPR_STRING ? first != '\'' : !isdigit(first) && first != '.')
        return;
    expr->literal = ARENA_NEW(parser->arena, Literal);
    expr->literal->position = location;
}

// Multiplies a decimal number, whose lowest digit comes first, by `base` and adds `carry`.
static void push_digit(Buf *digits, int base, int carry) {
    for (size_t i = 0; i < digits->length || carry; i++) {
        if (i == digits->length)
            buf_add_char(digits, '0');
        carry += (digits->data[i] - '0') * base;
        digits->data[i] = (char)('0' + carry % 10);
        carry /= 10;
    }
}

// Writes 1_000.5 as 1000.5 and 0xFFFFFFFFFF as 1099511627775, which every later stage and every
// engine can read. The parser has done so already for a number that fits an int.
static const char *plain_number(Parser *parser, const char *text) {
    enum {
        MOST_DIGITS = 1000
    };
    int mark = text[0] == '0' ? tolower((unsigned char)text[1]) : 0;
    int base = mark == 'x' ? 16 : mark == 'o' ? 8 : mark == 'b' ? 2 : 10;
    if (base == 10 && !strchr(text, '_'))
        return text;
    if (base != 10 && strlen(text) > MOST_DIGITS) {
        error_refuse(parser->error, "Write it in decimal.",
                     "a number in base %d has more than %d digits", base, MOST_DIGITS);
        return "0";
    }
    Buf digits = {0};
    buf_add_text(&digits, base == 10 ? "" : "0");
    for (const char *c = text + (base == 10 ? 0 : 2); *c; c++) {
        if (*c != '_' && base == 10)
            buf_add_char(&digits, *c);
        else if (*c != '_')
            push_digit(&digits, base, *c <= '9' ? *c - '0' : (*c | 0x20) - 'a' + 10);
    }
    for (size_t i = 0; base != 10 && i < digits.length / 2; i++) {
        char low = digits.data[i];
        digits.data[i] = digits.data[digits.length - 1 - i];
        digits.data[digits.length - 1 - i] = low;
    }
    return buf_finish(&digits, parser->arena);
}

// Converts a number. The grammar folds a minus sign into it, and this makes the sign an operator
// again, so that the Literal covers a single token.
static Expr *number(Parser *parser, const char *text, int location) {
    Expr *expr = parser_node(parser, EXPR_NUMBER, location);
    bool negative = text[0] == '-';
    expr->text = plain_number(parser, text + negative);
    give_literal(parser, expr, location < 0 ? location : location + negative);
    if (!negative)
        return expr;
    Expr *minus = parser_node(parser, EXPR_OP, location);
    minus->text = "-";
    minus->args = VEC_OF(parser->arena, expr);
    return minus;
}

Expr *parser_constant(Parser *parser, const PgQuery__AConst *constant) {
    int location = constant->location;
    if (constant->val_case == PG_QUERY__A__CONST__VAL_IVAL)
        return number(parser, arena_printf(parser->arena, "%d", constant->ival->ival), location);
    if (constant->val_case == PG_QUERY__A__CONST__VAL_FVAL)
        return number(parser, constant->fval->fval, location);
    Expr *expr = parser_node(parser, EXPR_NULL, location);
    if (constant->val_case == PG_QUERY__A__CONST__VAL_BOOLVAL) {
        expr->kind = EXPR_BOOL;
        expr->text = constant->boolval->boolval ? "true" : "false";
    } else if (constant->val_case == PG_QUERY__A__CONST__VAL_BSVAL) {
        expr->kind = EXPR_BITS;
        expr->text = constant->bsval->bsval;
    } else if (constant->val_case == PG_QUERY__A__CONST__VAL_SVAL) {
        expr->kind = EXPR_STRING;
        expr->text = constant->sval->sval;
        give_literal(parser, expr, location);
    }
    return expr;
}

Expr *parser_keyword(Parser *parser, const PgQuery__SQLValueFunction *function) {
#define KEYWORD(name) [PG_QUERY__SQLVALUE_FUNCTION_OP__SVFOP_##name] = #name
#define WITH_PRECISION(name) \
    KEYWORD(name), [PG_QUERY__SQLVALUE_FUNCTION_OP__SVFOP_##name##_N] = #name
    static const char *const keywords[] = {
        KEYWORD(CURRENT_DATE),
        WITH_PRECISION(CURRENT_TIME),
        WITH_PRECISION(CURRENT_TIMESTAMP),
        WITH_PRECISION(LOCALTIME),
        WITH_PRECISION(LOCALTIMESTAMP),
        KEYWORD(CURRENT_ROLE),
        KEYWORD(CURRENT_USER),
        KEYWORD(USER),
        KEYWORD(SESSION_USER),
        KEYWORD(CURRENT_CATALOG),
        KEYWORD(CURRENT_SCHEMA),
    };
    Expr *expr = parser_node(parser, EXPR_KEYWORD, function->location);
    expr->text = (size_t)function->op < COUNT_OF(keywords) ? keywords[function->op] : NULL;
    if (!expr->text) {
        parser_refuse(parser, NULL);
        expr->text = "";
    } else if (function->typmod >= 0) {
        expr->text = arena_printf(parser->arena, "%s(%d)", expr->text, function->typmod);
    }
    return expr;
}

static const char *modifier(Parser *parser, const Node *node) {
    Expr *expr = parser_expr(parser, node);
    Buf sql = {0};
    if (expr->kind == EXPR_NUMBER)
        buf_add_text(&sql, expr->text);
    else if (expr->kind == EXPR_OP && tree_is_constant(expr))
        buf_printf(&sql, "-%s", tree_arg(expr, 0)->text);
    else if (expr->kind == EXPR_STRING)
        buf_add_quoted(&sql, expr->text, '\'');
    else if (expr->kind == EXPR_NAME && expr->names.count == 1)
        buf_add_quoted(&sql, expr->names.items[0], '"');
    else
        error_set(parser->error, SQLSTATE_SYNTAX,
                  "type modifiers must be simple constants or identifiers");
    return buf_finish(&sql, parser->arena);
}

const Type *parser_type(Parser *parser, const PgQuery__TypeName *name) {
    Type *type = ARENA_NEW(parser->arena, Type);
    parser_qualified(parser, NODES(name, names), &type->schema, &type->name);
    if (!type->schema || text_equal(type->schema, "pg_catalog")) {
        const Type *builtin = type_builtin(parser->arena, type->name);
        type->category = builtin->category;
        type->ordered = builtin->ordered;
    }
    for (size_t i = 0; i < name->n_typmods; i++)
        vec_push(parser->arena, &type->modifiers, modifier(parser, name->typmods[i]));
    return name->n_array_bounds ? type_array_of(parser->arena, type) : type;
}
