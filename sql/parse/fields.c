#include "sql/parse/fields.h"

#include "base/text.h"
#include "sql/parse/message.h"

#include <stdlib.h>
#include <string.h>

typedef struct Known {
    const char *kind;       // libpg_query's name for the message
    const char *converted;  // the fields that sql/parse/ understands; NULL if it refuses the kind
    const char *only_guard; // the further fields that the guard understands
} Known;

// Sorted by strcmp(). Every kind may also have a `location`. Before you add a field, see that the
// conversion keeps it, and that it gives a client no way to data or code that the guard misses. The
// fields that only PostgreSQL's analysis fills are left out.
static const Known KNOWN[] = {
    {"AArrayExpr", "elements", ""},
    {"AConst", "ival fval boolval sval bsval isnull", ""},
    {"AExpr", "kind name lexpr rexpr", ""},
    {"AIndices", "is_slice lidx uidx", ""},
    {"AIndirection", "arg indirection", ""},
    {"AStar", "", ""},
    {"Alias", "aliasname colnames", ""},
    {"AlterDomainStmt", NULL, "subtype type_name name def behavior missing_ok"},
    {"AlterEnumStmt", NULL,
     "type_name old_val new_val new_val_neighbor new_val_is_after skip_if_new_val_exists"},
    {"AlterObjectSchemaStmt", NULL, "object_type relation object newschema missing_ok"},
    {"AlterSeqStmt", NULL, "sequence options missing_ok"},
    {"AlterStatsStmt", NULL, "defnames stxstattarget missing_ok"},
    {"AlterTableCmd", NULL, "subtype name num newowner def behavior missing_ok"},
    {"AlterTableStmt", NULL, "relation cmds objtype missing_ok"},
    {"BitString", "bsval", ""},
    {"BoolExpr", "boolop args", ""},
    {"Boolean", "boolval", ""},
    {"BooleanTest", "arg booltesttype", ""},
    {"CTECycleClause",
     "cycle_col_list cycle_mark_column cycle_mark_value cycle_mark_default cycle_path_column", ""},
    {"CTESearchClause", "search_col_list search_breadth_first search_seq_column", ""},
    {"CaseExpr", "arg args defresult", ""},
    {"CaseWhen", "expr result", ""},
    {"ClosePortalStmt", NULL, "portalname"},
    {"ClusterStmt", NULL, "relation indexname params"},
    {"CoalesceExpr", "args", ""},
    {"CollateClause", "arg collname", ""},
    {"ColumnDef", "colname type_name is_local coll_clause",
     "compression is_not_null storage storage_name raw_default identity generated constraints "
     "fdwoptions"},
    {"ColumnRef", "fields", ""},
    {"CommentStmt", NULL, "objtype object comment"},
    {"CommonTableExpr", "ctename aliascolnames ctematerialized ctequery search_clause cycle_clause",
     ""},
    {"CompositeTypeStmt", NULL, "typevar coldeflist"},
    {"Constraint", NULL,
     "contype conname deferrable initdeferred is_no_inherit raw_expr generated_when "
     "nulls_not_distinct keys including exclusions options indexname indexspace access_method "
     "where_clause pktable fk_attrs pk_attrs fk_matchtype fk_upd_action fk_del_action "
     "fk_del_set_cols skip_validation initially_valid"},
    {"ConstraintsSetStmt", NULL, "constraints deferred"},
    {"CopyStmt", "relation query attlist is_from options where_clause", "is_program filename"},
    {"CreateDomainStmt", NULL, "domainname type_name coll_clause constraints"},
    {"CreateEnumStmt", NULL, "type_name vals"},
    {"CreateExtensionStmt", NULL, "extname if_not_exists options"},
    {"CreateSchemaStmt", NULL, "schemaname authrole schema_elts if_not_exists"},
    {"CreateSeqStmt", NULL, "sequence options if_not_exists"},
    {"CreateStatsStmt", NULL, "defnames stat_types exprs relations if_not_exists"},
    {"CreateStmt", NULL,
     "relation table_elts inh_relations partbound partspec of_typename constraints options "
     "oncommit tablespacename access_method if_not_exists"},
    {"CreateTableAsStmt", "query into objtype is_select_into if_not_exists", ""},
    {"CurrentOfExpr", "cursor_name", ""},
    {"DeallocateStmt", NULL, "name isall"},
    {"DeclareCursorStmt", "portalname options query", ""},
    {"DefElem", "defnamespace defname arg", "defaction"},
    {"DeleteStmt", "relation using_clause where_clause returning_list with_clause", ""},
    {"DiscardStmt", NULL, "target"},
    {"DropStmt", NULL, "objects remove_type behavior missing_ok concurrent"},
    {"ExecuteStmt", NULL, "name params"},
    {"ExplainStmt", "query options", ""},
    {"FetchStmt", NULL, "direction how_many portalname ismove"},
    {"Float", "fval", ""},
    {"FuncCall",
     "funcname args agg_order agg_filter over agg_within_group agg_star agg_distinct "
     "func_variadic funcformat",
     ""},
    {"FunctionParameter", NULL, "name arg_type mode defexpr"},
    {"GroupingFunc", "args", ""},
    {"GroupingSet", "kind content", ""},
    {"IndexElem", "name expr collation opclass", "opclassopts ordering nulls_ordering"},
    {"IndexStmt", NULL,
     "idxname relation access_method table_space index_params index_including_params options "
     "where_clause unique nulls_not_distinct primary isconstraint deferrable initdeferred "
     "concurrent if_not_exists"},
    {"InferClause", "index_elems where_clause conname", ""},
    {"InsertStmt",
     "relation cols select_stmt on_conflict_clause returning_list with_clause override", ""},
    {"Integer", "ival", ""},
    {"IntoClause", "rel col_names access_method options on_commit table_space_name skip_data", ""},
    {"JoinExpr", "jointype is_natural larg rarg using_clause join_using_alias quals alias", ""},
    {"JsonAggConstructor", "output agg_filter agg_order over", ""},
    {"JsonArgument", "val name", ""},
    {"JsonArrayAgg", "constructor arg absent_on_null", ""},
    {"JsonArrayConstructor", "exprs output absent_on_null", ""},
    {"JsonArrayQueryConstructor", "query output format absent_on_null", ""},
    {"JsonBehavior", "btype expr", ""},
    {"JsonFormat", "format_type encoding", ""},
    {"JsonFuncExpr", "op context_item pathspec passing output on_empty on_error wrapper quotes",
     ""},
    {"JsonIsPredicate", "expr format item_type unique_keys", ""},
    {"JsonKeyValue", "key value", ""},
    {"JsonObjectAgg", "constructor arg absent_on_null unique", ""},
    {"JsonObjectConstructor", "exprs output absent_on_null unique", ""},
    {"JsonOutput", "type_name returning", ""},
    {"JsonParseExpr", "expr unique_keys", ""},
    {"JsonReturning", "format", ""},
    {"JsonScalarExpr", "expr", ""},
    {"JsonSerializeExpr", "expr output", ""},
    {"JsonTable", "context_item pathspec passing columns on_error alias lateral", ""},
    {"JsonTableColumn",
     "coltype name type_name pathspec format wrapper quotes columns on_empty on_error", ""},
    {"JsonTablePathSpec", "string name name_location", ""},
    {"JsonValueExpr", "raw_expr format", ""},
    {"List", "items", ""},
    {"ListenStmt", NULL, "conditionname"},
    {"LockStmt", NULL, "relations mode nowait"},
    {"LockingClause", "locked_rels strength wait_policy", ""},
    {"MergeStmt",
     "relation source_relation join_condition merge_when_clauses with_clause returning_list", ""},
    {"MergeSupportFunc", "msftype", ""},
    {"MergeWhenClause", "command_type override condition target_list values match_kind", ""},
    {"MinMaxExpr", "op args", ""},
    {"MultiAssignRef", "source colno ncolumns", ""},
    {"NamedArgExpr", "arg name argnumber", ""},
    {"NotifyStmt", NULL, "conditionname payload"},
    {"NullTest", "arg nulltesttype", ""},
    {"ObjectWithArgs", NULL, "objname objargs objfuncargs args_unspecified"},
    {"OnConflictClause", "action infer target_list where_clause", ""},
    {"ParamRef", "number", ""},
    {"PartitionBoundSpec", NULL,
     "strategy is_default modulus remainder listdatums lowerdatums upperdatums"},
    {"PartitionCmd", NULL, "name bound concurrent"},
    {"PartitionElem", NULL, "name expr collation opclass"},
    {"PartitionSpec", NULL, "strategy part_params"},
    {"PrepareStmt", "name argtypes query", ""},
    {"RangeFunction", "lateral ordinality is_rowsfrom functions alias coldeflist", ""},
    {"RangeSubselect", "lateral subquery alias", ""},
    {"RangeTableFunc", "lateral docexpr rowexpr namespaces columns alias", ""},
    {"RangeTableFuncCol", "colname type_name for_ordinality is_not_null colexpr coldefexpr", ""},
    {"RangeTableSample", "relation method args repeatable", ""},
    {"RangeVar", "catalogname schemaname relname inh relpersistence alias", ""},
    {"RefreshMatViewStmt", NULL, "concurrent skip_data relation"},
    {"ReindexStmt", NULL, "kind relation name params"},
    {"RenameStmt", NULL,
     "rename_type relation_type relation object subname newname behavior missing_ok"},
    {"ReplicaIdentityStmt", NULL, "identity_type name"},
    {"ResTarget", "name indirection val", ""},
    {"ReturnStmt", NULL, "returnval"},
    {"RoleSpec", NULL, "roletype rolename"},
    {"RowExpr", "args row_format", ""},
    {"SQLValueFunction", "op typmod", ""},
    {"SelectStmt",
     "distinct_clause into_clause target_list from_clause where_clause group_clause "
     "group_distinct having_clause window_clause values_lists sort_clause limit_offset "
     "limit_count limit_option locking_clause with_clause op all larg rarg",
     ""},
    {"SetToDefault", "", ""},
    {"SortBy", "node sortby_dir sortby_nulls use_op", ""},
    {"StatsElem", NULL, "name expr"},
    {"String", "sval", ""},
    {"SubLink", "sub_link_type testexpr oper_name subselect", ""},
    {"TableLikeClause", NULL, "relation options"},
    {"TransactionStmt", NULL, "kind options savepoint_name gid chain"},
    {"TruncateStmt", NULL, "relations restart_seqs behavior"},
    {"TypeCast", "arg type_name", ""},
    {"TypeName", "names typmods typemod array_bounds", "setof pct_type"},
    {"UnlistenStmt", NULL, "conditionname"},
    {"UpdateStmt", "relation target_list where_clause from_clause returning_list with_clause", ""},
    {"VacuumRelation", NULL, "relation va_cols"},
    {"VacuumStmt", NULL, "options rels is_vacuumcmd"},
    {"VariableSetStmt", NULL, "kind name args is_local"},
    {"VariableShowStmt", NULL, "name"},
    {"ViewStmt", NULL, "view aliases query replace options with_check_option"},
    {"WindowDef",
     "name refname partition_clause order_clause frame_options start_offset end_offset", ""},
    {"WithClause", "ctes recursive", ""},
    {"XmlExpr", "op name named_args args xmloption", ""},
    {"XmlSerialize", "xmloption expr type_name indent", ""},
};

static int by_kind(const void *kind, const void *known) {
    return strcmp(kind, ((const Known *)known)->kind);
}

static const Known *find_known(const char *kind, FieldsReader reader) {
    const Known *known = bsearch(kind, KNOWN, COUNT_OF(KNOWN), sizeof *KNOWN, by_kind);
    return known && (known->converted || reader == FIELDS_FOR_GUARD) ? known : NULL;
}

static bool has_field(const Known *known, const char *field, FieldsReader reader) {
    return text_equal(field, "location") ||
           (known->converted && text_among(field, known->converted)) ||
           (reader == FIELDS_FOR_GUARD && text_among(field, known->only_guard));
}

bool fields_are_understood(const char *kind, const char *field, FieldsReader reader) {
    const Known *known = find_known(kind, reader);
    return known && (!field || has_field(known, field, reader));
}

static bool refuse(Error *error, const char *kind, const char *field) {
    return error_refuse(error, "Write the statement without it.",
                        "the statement has syntax that pgweir does not know here (%s%s%s)", kind,
                        field ? "." : "", field ? field : "");
}

bool fields_check(const ProtobufCMessage *message, FieldsReader reader, Error *error) {
    message = message_unwrap(message);
    if (!message)
        return true;
    const char *kind = message->descriptor->short_name;
    const Known *known = find_known(kind, reader);
    if (!known)
        return refuse(error, kind, NULL);
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        if (message_is_set(message, field) && !has_field(known, field->name, reader))
            return refuse(error, kind, field->name);
        Messages children = message_children(message, field);
        for (size_t j = 0; j < children.count; j++)
            if (!fields_check(children.items[j], reader, error))
                return false;
    }
    return true;
}
