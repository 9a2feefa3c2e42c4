// To allow a kind of statement, list it with ALLOW. It needs a rule unless it only reads the
// relations that it names.
#include "rewriter/guard/inspect/kinds.h"

#include "base/text.h"
#include "rewriter/guard/inspect/commands.h"
#include "rewriter/guard/inspect/ddl.h"

#include <string.h>

// Why a kind is refused.
typedef struct Refusal {
    const char *reason, *hint;
} Refusal;

#define ADMIN_HINT "Ask the database's administrator to do it."

static const Refusal OPAQUE = {"runs code that pgweir cannot inspect",
                               "Send the SQL statements themselves."};
static const Refusal CODE = {"defines or changes code that runs inside the database", ADMIN_HINT};
static const Refusal RIGHTS = {"changes roles or their rights", ADMIN_HINT};
static const Refusal SERVER = {"changes the server", ADMIN_HINT};
static const Refusal OUTSIDE = {"lets rows flow to or from another server", ADMIN_HINT};
static const Refusal UNKNOWN = {"is not known to be safe", ADMIN_HINT};

typedef struct Kind {
    const char *message; // libpg_query's name for it, without "Stmt"
    Rule *rule;          // NULL if the kind is refused, or needs no rule
    const Refusal *refusal;
    const char *command;
} Kind;

#define ALLOW(message, rule) \
    { #message, rule, NULL, NULL }
#define REFUSE(message, refusal, command) \
    { #message, NULL, &(refusal), command }

static const Kind KINDS[] = {
    ALLOW(Select, commands_select),
    ALLOW(Insert, commands_insert),
    ALLOW(Update, commands_update),
    ALLOW(Delete, commands_delete),
    ALLOW(Merge, commands_merge),
    ALLOW(Copy, commands_copy),
    ALLOW(Explain, commands_explain),
    ALLOW(Return, NULL), // only in a function's body

    ALLOW(Transaction, commands_transaction),
    ALLOW(ConstraintsSet, commands_finish_earlier_work),
    ALLOW(Prepare, commands_prepare),
    ALLOW(Execute, commands_execute),
    ALLOW(Deallocate, commands_deallocate),
    ALLOW(DeclareCursor, commands_declare),
    ALLOW(Fetch, commands_finish_earlier_work),
    ALLOW(ClosePortal, commands_finish_earlier_work),
    ALLOW(VariableSet, commands_set),
    ALLOW(VariableShow, commands_show),
    ALLOW(Discard, commands_discard),
    ALLOW(Listen, NULL),
    ALLOW(Unlisten, NULL),
    ALLOW(Notify, NULL),
    ALLOW(Lock, commands_lock),
    ALLOW(Vacuum, commands_vacuum),

    ALLOW(Create, ddl_create_table),
    ALLOW(CreateTableAs, ddl_create_table_as),
    ALLOW(View, ddl_create_view),
    ALLOW(Index, ddl_create_index),
    ALLOW(CreateSeq, ddl_create_sequence),
    ALLOW(CreateSchema, ddl_create_schema),
    ALLOW(CreateExtension, ddl_create_extension),
    ALLOW(CreateStats, ddl_create_statistics),
    ALLOW(AlterStats, NULL),
    ALLOW(CompositeType, ddl_create_composite),
    ALLOW(CreateEnum, ddl_create_enum),
    ALLOW(CreateDomain, ddl_create_domain),
    ALLOW(AlterTable, ddl_alter_table),
    ALLOW(ReplicaIdentity, NULL), // only in ALTER TABLE
    ALLOW(AlterSeq, ddl_alter_sequence),
    ALLOW(AlterEnum, ddl_alter_enum),
    ALLOW(AlterDomain, ddl_alter_domain),
    ALLOW(Rename, ddl_rename),
    ALLOW(AlterObjectSchema, ddl_set_schema),
    ALLOW(Drop, ddl_drop),
    ALLOW(Truncate, ddl_truncate),
    ALLOW(Comment, ddl_comment),
    ALLOW(RefreshMatView, ddl_refresh),
    ALLOW(Reindex, ddl_reindex),
    ALLOW(Cluster, ddl_cluster),

    REFUSE(Do, OPAQUE, "DO"),
    REFUSE(Call, OPAQUE, "CALL"),
    REFUSE(Load, OPAQUE, "LOAD"),

    REFUSE(CreateFunction, CODE, "CREATE FUNCTION or PROCEDURE"),
    REFUSE(AlterFunction, CODE, "ALTER FUNCTION or PROCEDURE"),
    REFUSE(Define, CODE, "creating an aggregate, operator, base type, collation or search object"),
    REFUSE(AlterOperator, CODE, "ALTER OPERATOR"),
    REFUSE(AlterType, CODE, "ALTER TYPE ... SET"),
    REFUSE(AlterCollation, CODE, "ALTER COLLATION"),
    REFUSE(CreateRange, CODE, "CREATE TYPE ... AS RANGE"),
    REFUSE(CreateCast, CODE, "CREATE CAST"),
    REFUSE(CreateConversion, CODE, "CREATE CONVERSION"),
    REFUSE(CreateTransform, CODE, "CREATE TRANSFORM"),
    REFUSE(CreateOpClass, CODE, "CREATE OPERATOR CLASS"),
    REFUSE(CreateOpFamily, CODE, "CREATE OPERATOR FAMILY"),
    REFUSE(AlterOpFamily, CODE, "ALTER OPERATOR FAMILY"),
    REFUSE(CreateAm, CODE, "CREATE ACCESS METHOD"),
    REFUSE(CreatePLang, CODE, "CREATE LANGUAGE"),
    REFUSE(Rule, CODE, "CREATE RULE"),
    REFUSE(CreateTrig, CODE, "CREATE TRIGGER"),
    REFUSE(CreateEventTrig, CODE, "CREATE EVENT TRIGGER"),
    REFUSE(AlterEventTrig, CODE, "ALTER EVENT TRIGGER"),
    REFUSE(AlterExtension, CODE, "ALTER EXTENSION"),
    REFUSE(AlterExtensionContents, CODE, "ALTER EXTENSION"),
    REFUSE(AlterObjectDepends, CODE, "DEPENDS ON EXTENSION"),
    REFUSE(AlterTSDictionary, CODE, "ALTER TEXT SEARCH DICTIONARY"),
    REFUSE(AlterTSConfiguration, CODE, "ALTER TEXT SEARCH CONFIGURATION"),

    REFUSE(Grant, RIGHTS, "GRANT or REVOKE"),
    REFUSE(GrantRole, RIGHTS, "GRANT or REVOKE"),
    REFUSE(AlterDefaultPrivileges, RIGHTS, "ALTER DEFAULT PRIVILEGES"),
    REFUSE(CreateRole, RIGHTS, "CREATE ROLE"),
    REFUSE(AlterRole, RIGHTS, "ALTER ROLE"),
    REFUSE(AlterRoleSet, RIGHTS, "ALTER ROLE"),
    REFUSE(DropRole, RIGHTS, "DROP ROLE"),
    REFUSE(DropOwned, RIGHTS, "DROP OWNED"),
    REFUSE(ReassignOwned, RIGHTS, "REASSIGN OWNED"),
    REFUSE(AlterOwner, RIGHTS, "OWNER TO"),
    REFUSE(CreatePolicy, RIGHTS, "CREATE POLICY"),
    REFUSE(AlterPolicy, RIGHTS, "ALTER POLICY"),
    REFUSE(SecLabel, RIGHTS, "SECURITY LABEL"),

    REFUSE(AlterSystem, SERVER, "ALTER SYSTEM"),
    REFUSE(CheckPoint, SERVER, "CHECKPOINT"),
    REFUSE(Createdb, SERVER, "CREATE DATABASE"),
    REFUSE(Dropdb, SERVER, "DROP DATABASE"),
    REFUSE(AlterDatabase, SERVER, "ALTER DATABASE"),
    REFUSE(AlterDatabaseSet, SERVER, "ALTER DATABASE"),
    REFUSE(AlterDatabaseRefreshColl, SERVER, "ALTER DATABASE"),
    REFUSE(CreateTableSpace, SERVER, "CREATE TABLESPACE"),
    REFUSE(DropTableSpace, SERVER, "DROP TABLESPACE"),
    REFUSE(AlterTableSpaceOptions, SERVER, "ALTER TABLESPACE"),
    REFUSE(AlterTableMoveAll, SERVER, "ALTER ... ALL IN TABLESPACE"),

    REFUSE(CreateFdw, OUTSIDE, "CREATE FOREIGN DATA WRAPPER"),
    REFUSE(AlterFdw, OUTSIDE, "ALTER FOREIGN DATA WRAPPER"),
    REFUSE(CreateForeignServer, OUTSIDE, "CREATE SERVER"),
    REFUSE(AlterForeignServer, OUTSIDE, "ALTER SERVER"),
    REFUSE(CreateUserMapping, OUTSIDE, "CREATE USER MAPPING"),
    REFUSE(AlterUserMapping, OUTSIDE, "ALTER USER MAPPING"),
    REFUSE(DropUserMapping, OUTSIDE, "DROP USER MAPPING"),
    REFUSE(CreateForeignTable, OUTSIDE, "CREATE FOREIGN TABLE"),
    REFUSE(ImportForeignSchema, OUTSIDE, "IMPORT FOREIGN SCHEMA"),
    REFUSE(CreatePublication, OUTSIDE, "CREATE PUBLICATION"),
    REFUSE(AlterPublication, OUTSIDE, "ALTER PUBLICATION"),
    REFUSE(CreateSubscription, OUTSIDE, "CREATE SUBSCRIPTION"),
    REFUSE(AlterSubscription, OUTSIDE, "ALTER SUBSCRIPTION"),
    REFUSE(DropSubscription, OUTSIDE, "DROP SUBSCRIPTION"),

    // These are internal nodes, which the grammar never makes from a client's SQL.
    REFUSE(Raw, UNKNOWN, "this statement"),
    REFUSE(PLAssign, UNKNOWN, "this statement"),
    REFUSE(SetOperation, UNKNOWN, "this statement"),
};

static const Kind *find_kind(const char *name) {
    for (size_t i = 0; i < COUNT_OF(KINDS); i++)
        if (text_starts_with(name, KINDS[i].message) &&
            text_equal(name + strlen(KINDS[i].message), "Stmt"))
            return &KINDS[i];
    return NULL;
}

bool kinds_has(const char *kind) {
    return find_kind(kind) != NULL;
}

void kinds_apply_rule(Inspector *inspector, const ProtobufCMessage *statement) {
    static const Kind OTHER = {.refusal = &UNKNOWN, .command = "this kind of statement"};
    const Kind *kind = find_kind(statement->descriptor->short_name);
    if (!kind)
        kind = &OTHER;
    if (kind->refusal)
        error_refuse(inspector->error, kind->refusal->hint, "%s %s", kind->command,
                     kind->refusal->reason);
    else if (kind->rule)
        kind->rule(inspector, statement);
}
