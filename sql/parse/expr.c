// Converts expressions. parser_expr(), at the end, lists the kinds of node that are understood, and
// refuses any other.
#include "sql/parse/private.h"

static void add_arg(Parser *parser, Expr *expr, const Node *node) {
    Expr *arg = parser_expr(parser, node);
    if (arg)
        vec_push(parser->arena, &expr->args, arg);
}

Vec parser_exprs(Parser *parser, size_t count, Node *const *nodes) {
    Expr holder = {0};
    for (size_t i = 0; i < count; i++)
        add_arg(parser, &holder, nodes[i]);
    return holder.args;
}

static Expr *with_args(Parser *parser, ExprKind kind, const char *text, int location, size_t count,
                       Node *const *args) {
    Expr *expr = parser_node(parser, kind, location);
    expr->text = text;
    expr->args = parser_exprs(parser, count, args);
    return expr;
}

static Expr *column_ref(Parser *parser, const PgQuery__ColumnRef *ref) {
    Expr *expr = parser_node(parser, EXPR_NAME, ref->location);
    expr->star = IS_NODE(ref->fields[ref->n_fields - 1], A_STAR);
    expr->names = parser_strings(parser, ref->n_fields - expr->star, ref->fields);
    return expr;
}

static Expr *operation(Parser *parser, const PgQuery__AExpr *raw) {
#define KIND(name) PG_QUERY__A__EXPR__KIND__AEXPR_##name
    Expr *expr = parser_node(parser, EXPR_OP, raw->location);
    parser_qualified(parser, NODES(raw, name), &expr->schema, &expr->text);
    add_arg(parser, expr, raw->lexpr);
    if (IS_NODE(raw->rexpr, LIST))
        vec_extend(parser->arena, &expr->args,
                   parser_exprs(parser, NODES(raw->rexpr->list, items)));
    else
        add_arg(parser, expr, raw->rexpr);

    if (expr->args.count == 2 && tree_arg(expr, 0)->kind == EXPR_ROW)
        tree_arg(expr, 1)->is_row = tree_arg(expr, 1)->kind == EXPR_SUBQUERY;
    switch (raw->kind) {
    case KIND(OP):
    case KIND(LIKE):
    case KIND(ILIKE):
    case KIND(SIMILAR):
        return expr;
    case KIND(OP_ANY):
    case KIND(OP_ALL):
        expr->kind = EXPR_QUANTIFIED;
        expr->all = raw->kind == KIND(OP_ALL);
        return expr;
    case KIND(NULLIF):
        expr->kind = EXPR_FORM;
        expr->text = "NULLIF";
        return expr;
    case KIND(DISTINCT):
    case KIND(NOT_DISTINCT):
        expr->kind = EXPR_DISTINCT;
        expr->negated = raw->kind == KIND(NOT_DISTINCT);
        break;
    case KIND(IN):
        expr->kind = EXPR_IN;
        expr->negated = expr->text[0] == '<';
        break;
    case KIND(BETWEEN):
    case KIND(NOT_BETWEEN):
    case KIND(BETWEEN_SYM):
    case KIND(NOT_BETWEEN_SYM):
        expr->kind = EXPR_BETWEEN;
        expr->negated = raw->kind == KIND(NOT_BETWEEN) || raw->kind == KIND(NOT_BETWEEN_SYM);
        expr->symmetric = raw->kind == KIND(BETWEEN_SYM) || raw->kind == KIND(NOT_BETWEEN_SYM);
        break;
    default:
        parser_refuse(parser, NULL);
    }
    expr->text = NULL;
    return expr;
}

static Expr *connective(Parser *parser, const PgQuery__BoolExpr *raw) {
    ExprKind kind = raw->boolop == PG_QUERY__BOOL_EXPR_TYPE__AND_EXPR  ? EXPR_AND
                    : raw->boolop == PG_QUERY__BOOL_EXPR_TYPE__OR_EXPR ? EXPR_OR
                                                                       : EXPR_NOT;
    return with_args(parser, kind, NULL, raw->location, NODES(raw, args));
}

static Expr *boolean_test(Parser *parser, const PgQuery__BooleanTest *raw) {
    static const char *const tests[] = {
        [PG_QUERY__BOOL_TEST_TYPE__IS_TRUE] = "TRUE",
        [PG_QUERY__BOOL_TEST_TYPE__IS_NOT_TRUE] = "NOT TRUE",
        [PG_QUERY__BOOL_TEST_TYPE__IS_FALSE] = "FALSE",
        [PG_QUERY__BOOL_TEST_TYPE__IS_NOT_FALSE] = "NOT FALSE",
        [PG_QUERY__BOOL_TEST_TYPE__IS_UNKNOWN] = "UNKNOWN",
        [PG_QUERY__BOOL_TEST_TYPE__IS_NOT_UNKNOWN] = "NOT UNKNOWN",
    };
    return with_args(parser, EXPR_IS, tests[raw->booltesttype], raw->location, 1, &raw->arg);
}

static Expr *null_test(Parser *parser, const PgQuery__NullTest *raw) {
    bool null = raw->nulltesttype == PG_QUERY__NULL_TEST_TYPE__IS_NULL;
    return with_args(parser, EXPR_IS, null ? "NULL" : "NOT NULL", raw->location, 1, &raw->arg);
}

static Expr *case_expr(Parser *parser, const PgQuery__CaseExpr *raw) {
    Expr *expr = with_args(parser, EXPR_CASE, NULL, raw->location, 1, &raw->arg);
    expr->simple = expr->args.count > 0;
    for (size_t i = 0; i < raw->n_args; i++) {
        add_arg(parser, expr, raw->args[i]->case_when->expr);
        add_arg(parser, expr, raw->args[i]->case_when->result);
    }
    Expr *otherwise = parser_expr(parser, raw->defresult);
    vec_push(parser->arena, &expr->args, otherwise ? otherwise : make_null(parser->arena));
    return expr;
}

static Expr *cast(Parser *parser, const PgQuery__TypeCast *raw) {
    Expr *expr = with_args(parser, EXPR_CAST, NULL, raw->location, 1, &raw->arg);
    expr->type = parser_type(parser, raw->type_name);
    expr->type_position = parser_position(parser, raw->type_name->location);
    return expr;
}

static Expr *collate(Parser *parser, const PgQuery__CollateClause *raw) {
    Expr *expr = with_args(parser, EXPR_COLLATE, NULL, raw->location, 1, &raw->arg);
    parser_qualified(parser, NODES(raw, collname), &expr->schema, &expr->text);
    return expr;
}

// PostgreSQL's FRAMEOPTION bits. Each one for the end of a frame is twice that for its start.
enum {
    FRAME_IS_GIVEN = 0x1,
    FRAME_IN_ROWS = 0x4,
    FRAME_IN_GROUPS = 0x8,
    STARTS_UNBOUNDED_PRECEDING = 0x20,
    STARTS_UNBOUNDED_FOLLOWING = 0x80,
    STARTS_PRECEDING = 0x800,
    STARTS_FOLLOWING = 0x2000,
    EXCLUDES_CURRENT_ROW = 0x8000,
    EXCLUDES_GROUP = 0x10000,
    EXCLUDES_TIES = 0x20000,
};

static FrameBound frame_bound(int options) {
    return options & STARTS_UNBOUNDED_PRECEDING   ? FRAME_UNBOUNDED_PRECEDING
           : options & STARTS_UNBOUNDED_FOLLOWING ? FRAME_UNBOUNDED_FOLLOWING
           : options & STARTS_PRECEDING           ? FRAME_PRECEDING
           : options & STARTS_FOLLOWING           ? FRAME_FOLLOWING
                                                  : FRAME_CURRENT_ROW;
}

Window *parser_window(Parser *parser, const PgQuery__WindowDef *definition) {
    Window *window = ARENA_NEW(parser->arena, Window);
    int options = definition->frame_options;
    window->name = parser_text(definition->name);
    window->base = parser_text(definition->refname);
    window->partition = parser_exprs(parser, NODES(definition, partition_clause));
    window->order = parser_exprs(parser, NODES(definition, order_clause));
    if (!(options & FRAME_IS_GIVEN))
        return window;
    window->frame = options & FRAME_IN_ROWS     ? "ROWS"
                    : options & FRAME_IN_GROUPS ? "GROUPS"
                                                : "RANGE";
    window->start = frame_bound(options);
    window->end = frame_bound(options / 2);
    window->start_offset = parser_expr(parser, definition->start_offset);
    window->end_offset = parser_expr(parser, definition->end_offset);
    window->exclude = options & EXCLUDES_CURRENT_ROW ? "CURRENT ROW"
                      : options & EXCLUDES_GROUP     ? "GROUP"
                      : options & EXCLUDES_TIES      ? "TIES"
                                                     : NULL;
    return window;
}

static Expr *call(Parser *parser, const PgQuery__FuncCall *raw) {
    Expr *expr = with_args(parser, EXPR_CALL, NULL, raw->location, NODES(raw, args));
    parser_qualified(parser, NODES(raw, funcname), &expr->schema, &expr->text);
    expr->order = parser_exprs(parser, NODES(raw, agg_order));
    expr->filter = parser_expr(parser, raw->agg_filter);
    expr->window = raw->over ? parser_window(parser, raw->over) : NULL;
    expr->star = raw->agg_star;
    expr->distinct = raw->agg_distinct;
    expr->variadic = raw->func_variadic;
    expr->within_group = raw->agg_within_group;
    return expr;
}

static Expr *sort(Parser *parser, const PgQuery__SortBy *raw) {
    Expr *expr = with_args(parser, EXPR_SORT, NULL, raw->location, 1, &raw->node);
    expr->descending = raw->sortby_dir == PG_QUERY__SORT_BY_DIR__SORTBY_DESC;
    if (raw->n_use_op)
        parser_qualified(parser, NODES(raw, use_op), &expr->schema, &expr->text);
    if (raw->sortby_nulls == PG_QUERY__SORT_BY_NULLS__SORTBY_NULLS_FIRST)
        expr->nulls = NULLS_FIRST;
    else if (raw->sortby_nulls == PG_QUERY__SORT_BY_NULLS__SORTBY_NULLS_LAST)
        expr->nulls = NULLS_LAST;
    return expr;
}

static Expr *subquery(Parser *parser, const Node *node) {
    const PgQuery__SubLink *raw = node->sub_link;
    Expr *expr = with_args(parser, EXPR_SUBQUERY, NULL, raw->location, 1, &raw->testexpr);
    expr->query = parser_query(parser, raw->subselect);
    if (raw->n_oper_name)
        parser_qualified(parser, NODES(raw, oper_name), &expr->schema, &expr->text);
    else if (expr->args.count)
        expr->text = "=";
    switch (raw->sub_link_type) {
    case PG_QUERY__SUB_LINK_TYPE__EXPR_SUBLINK:
        expr->sublink = SUBLINK_SCALAR;
        break;
    case PG_QUERY__SUB_LINK_TYPE__EXISTS_SUBLINK:
        expr->sublink = SUBLINK_EXISTS;
        break;
    case PG_QUERY__SUB_LINK_TYPE__ANY_SUBLINK:
        expr->sublink = SUBLINK_ANY;
        break;
    case PG_QUERY__SUB_LINK_TYPE__ALL_SUBLINK:
        expr->sublink = SUBLINK_ALL;
        break;
    case PG_QUERY__SUB_LINK_TYPE__ARRAY_SUBLINK:
        expr->sublink = SUBLINK_ARRAY;
        break;
    default:
        parser_refuse(parser, node);
    }
    return expr;
}

static Expr *subscript(Parser *parser, const PgQuery__AIndices *indices) {
    Expr *upper = parser_expr(parser, indices->uidx);
    if (!indices->is_slice)
        return upper;
    Expr *lower = parser_expr(parser, indices->lidx);
    return make_expr(parser->arena, EXPR_SLICE,
                     VEC_OF(parser->arena, lower ? lower : parser_node(parser, EXPR_OMITTED, -1),
                            upper ? upper : parser_node(parser, EXPR_OMITTED, -1)));
}

Expr *parser_indirection(Parser *parser, Expr *base, size_t count, Node *const *steps) {
    for (size_t i = 0; i < count; i++) {
        bool index = IS_NODE(steps[i], A_INDICES);
        if (!index || i == 0 || !IS_NODE(steps[i - 1], A_INDICES)) {
            int position = base->position;
            base = make_expr(parser->arena, index ? EXPR_SUBSCRIPT : EXPR_FIELD,
                             VEC_OF(parser->arena, base));
            base->position = position;
        }
        if (index)
            vec_push(parser->arena, &base->args, subscript(parser, steps[i]->a_indices));
        else if (IS_NODE(steps[i], STRING))
            base->text = steps[i]->string->sval;
        else
            base->star = true;
    }
    return base;
}

static Expr *parameter(Parser *parser, const PgQuery__ParamRef *raw) {
    Expr *expr = parser_node(parser, EXPR_PARAM, raw->location);
    expr->index = raw->number;
    return expr;
}

static Expr *extreme(Parser *parser, const PgQuery__MinMaxExpr *raw) {
    const char *name = raw->op == PG_QUERY__MIN_MAX_OP__IS_GREATEST ? "GREATEST" : "LEAST";
    return with_args(parser, EXPR_FORM, name, raw->location, NODES(raw, args));
}

Expr *parser_expr(Parser *parser, const Node *node) {
#define LIST_NODE(member, kind, text, field) \
    with_args(parser, kind, text, node->member->location, NODES(node->member, field))
    switch (node ? node->node_case : PG_QUERY__NODE__NODE__NOT_SET) {
    case PG_QUERY__NODE__NODE__NOT_SET:
        return NULL;
    case PG_QUERY__NODE__NODE_A_CONST:
        return parser_constant(parser, node->a_const);
    case PG_QUERY__NODE__NODE_PARAM_REF:
        return parameter(parser, node->param_ref);
    case PG_QUERY__NODE__NODE_COLUMN_REF:
        return column_ref(parser, node->column_ref);
    case PG_QUERY__NODE__NODE_A_EXPR:
        return operation(parser, node->a_expr);
    case PG_QUERY__NODE__NODE_BOOL_EXPR:
        return connective(parser, node->bool_expr);
    case PG_QUERY__NODE__NODE_NULL_TEST:
        return null_test(parser, node->null_test);
    case PG_QUERY__NODE__NODE_BOOLEAN_TEST:
        return boolean_test(parser, node->boolean_test);
    case PG_QUERY__NODE__NODE_CASE_EXPR:
        return case_expr(parser, node->case_expr);
    case PG_QUERY__NODE__NODE_TYPE_CAST:
        return cast(parser, node->type_cast);
    case PG_QUERY__NODE__NODE_COLLATE_CLAUSE:
        return collate(parser, node->collate_clause);
    case PG_QUERY__NODE__NODE_FUNC_CALL:
        return call(parser, node->func_call);
    case PG_QUERY__NODE__NODE_SORT_BY:
        return sort(parser, node->sort_by);
    case PG_QUERY__NODE__NODE_SUB_LINK:
        return subquery(parser, node);
    case PG_QUERY__NODE__NODE_SQLVALUE_FUNCTION:
        return parser_keyword(parser, node->sqlvalue_function);
    case PG_QUERY__NODE__NODE_MIN_MAX_EXPR:
        return extreme(parser, node->min_max_expr);
    case PG_QUERY__NODE__NODE_COALESCE_EXPR:
        return LIST_NODE(coalesce_expr, EXPR_FORM, "COALESCE", args);
    case PG_QUERY__NODE__NODE_GROUPING_FUNC:
        return LIST_NODE(grouping_func, EXPR_FORM, "GROUPING", args);
    case PG_QUERY__NODE__NODE_A_ARRAY_EXPR:
        return LIST_NODE(a_array_expr, EXPR_ARRAY, NULL, elements);
    case PG_QUERY__NODE__NODE_ROW_EXPR:
        return LIST_NODE(row_expr, EXPR_ROW, NULL, args);
    case PG_QUERY__NODE__NODE_NAMED_ARG_EXPR:
        return with_args(parser, EXPR_NAMED_ARG, node->named_arg_expr->name,
                         node->named_arg_expr->location, 1, &node->named_arg_expr->arg);
    case PG_QUERY__NODE__NODE_A_INDIRECTION:
        return parser_indirection(parser, parser_expr(parser, node->a_indirection->arg),
                                  NODES(node->a_indirection, indirection));
    case PG_QUERY__NODE__NODE_SET_TO_DEFAULT:
        return parser_node(parser, EXPR_DEFAULT, node->set_to_default->location);
    case PG_QUERY__NODE__NODE_CURRENT_OF_EXPR:
        return parser_current_of(parser, node->current_of_expr);
    case PG_QUERY__NODE__NODE_XML_EXPR:
        return parser_xml(parser, node->xml_expr);
    case PG_QUERY__NODE__NODE_XML_SERIALIZE:
        return parser_xml_serialize(parser, node->xml_serialize);
    case PG_QUERY__NODE__NODE_MERGE_SUPPORT_FUNC:
        return with_args(parser, EXPR_KEYWORD, "MERGE_ACTION()", node->merge_support_func->location,
                         0, NULL);
    default:
        return parser_json(parser, node);
    }
}
