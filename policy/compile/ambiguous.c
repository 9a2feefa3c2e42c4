#include "policy/compile/ambiguous.h"

#include "base/text.h"
#include "sql/tree/infer.h"

// The type that the operand at `index` is compared with or cast to, or NULL if that is unknown.
static const Type *type_beside(Compilation *compilation, const Expr *expr, int index) {
    bool compares = expr->kind == EXPR_IN || expr->kind == EXPR_BETWEEN ||
                    expr->kind == EXPR_DISTINCT ||
                    (expr->kind == EXPR_OP && expr->args.count == 2 &&
                     text_among(expr->text, "< <= > >= = <>"));
    if (!compares && expr->kind != EXPR_CAST)
        return NULL;
    return type_base(infer_type(compilation->scratch, compares ? tree_arg(expr, !index) : expr));
}

// Says what is wrong with a cell of this form beside this type, or returns NULL.
static const char *doubt(CellForm form, const char *cell, const Type *type) {
    bool text = type && type->category == 'S', whole = type_is(type, "int2 int4 int8");
    if (form == CELL_FLOATED && text)
        return "is compared with text, but looks like a code that a spreadsheet made a number of; "
               "write the code as it is stored, in single quotes if it has a point";
    if ((form == CELL_LIKELY_GROUPED && !text) || (form == CELL_MAYBE_GROUPED && whole))
        return "may have a decimal point or a thousands separator; write thousands without one, "
               "and a fraction with more or fewer than three decimals";
    if (form == CELL_NAN && (!text || text_among(cell, "'NaN' 'nan'")))
        return "stands for a missing value; write the value, or put the cell in single quotes";
    if (form == CELL_DATE && (!type || type->category == 'D'))
        return "may have the day or the month first; write a date as YYYY-MM-DD, and text in "
               "single quotes";
    return NULL;
}

void ambiguous_check_cells(Compilation *compilation, const Expr *expr) {
    if (render_literal(&compilation->rendering, expr))
        return; // a minus sign is part of its number
    VEC_EACH (const Expr, operand, expr->args) {
        const RenderedToken *rendered =
            operand ? render_literal(&compilation->rendering, operand) : NULL;
        if (!rendered || rendered->token->cell <= CELL_NUMBER || rendered->percent)
            continue;
        const Value *value = compilation->clause->literals[rendered->literal].items[0];
        const char *why =
            doubt(rendered->token->cell, value->text, type_beside(compilation, expr, operand_at));
        if (why)
            COMPILATION_FAIL(compilation, operand->position, "%s %s", value->text, why);
    }
}
