// The one table that decides every kind of statement. A kind that is not in it is refused.
#include "rewriter/guard/inspect/inspector.h"

#include "base/text.h"

#include <string.h>

// Why a kind is refused.
typedef struct Objection {
    const char *reason, *hint;
} Objection;

#define ASK "Ask the database's administrator to do it."

static const Objection OPAQUE = {"runs code that pgweir cannot inspect",
                                 "Send the SQL statements themselves."};
static const Objection CODE = {"defines or changes code that runs inside the database", ASK};
static const Objection RIGHTS = {"changes roles or their rights", ASK};
static const Objection SERVER = {"changes the server", ASK};
static const Objection OUTSIDE = {"lets rows flow to or from another server", ASK};
static const Objection UNKNOWN = {"is not known to be safe", ASK};

typedef struct Kind {
    const char *message; // libpg_query's name for it, without "Stmt"
    Rule *rule;          // for an allowed kind that needs more than the walk
    const Objection *objection;
    const char *command;
} Kind;

#define ALLOW(message, rule) \
    { #message, rule, NULL, NULL }
#define REFUSE(message, objection, command) \
    { #message, NULL, &(objection), command }

static const Kind KINDS[] = {
    ALLOW(Select, screen_select),
    ALLOW(Insert, screen_insert),
    ALLOW(Update, screen_update),
    ALLOW(Delete, screen_delete),
    ALLOW(Merge, screen_merge),
    ALLOW(Copy, screen_copy),
    ALLOW(Explain, screen_explain),
    ALLOW(Return, NULL), // only in a function's body

    ALLOW(Transaction, screen_transaction),
    ALLOW(ConstraintsSet, screen_redacted),
    ALLOW(Prepare, screen_prepare),
    ALLOW(Execute, screen_execute),
    ALLOW(Deallocate, screen_deallocate),
    ALLOW(DeclareCursor, NULL),
    ALLOW(Fetch, screen_redacted),
    ALLOW(ClosePortal, screen_redacted),
    ALLOW(VariableSet, screen_set),
    ALLOW(VariableShow, screen_show),
    ALLOW(Discard, screen_discard),
    ALLOW(Listen, NULL),
    ALLOW(Unlisten, NULL),
    ALLOW(Notify, NULL),
    ALLOW(Lock, screen_lock),
    ALLOW(Vacuum, screen_vacuum),

    ALLOW(Create, screen_create_table),
    ALLOW(CreateTableAs, screen_create_table_as),
    ALLOW(View, screen_create_view),
    ALLOW(Index, screen_create_index),
    ALLOW(CreateSeq, screen_create_sequence),
    ALLOW(CreateSchema, screen_create_schema),
    ALLOW(CreateStats, screen_create_statistics),
    ALLOW(CompositeType, screen_create_composite),
    ALLOW(CreateEnum, screen_create_enum),
    ALLOW(CreateDomain, screen_create_domain),
    ALLOW(AlterTable, screen_alter_table),
    ALLOW(ReplicaIdentity, NULL), // only in ALTER TABLE
    ALLOW(AlterSeq, screen_alter_sequence),
    ALLOW(AlterEnum, screen_alter_enum),
    ALLOW(AlterDomain, screen_alter_domain),
    ALLOW(Rename, screen_rename),
    ALLOW(AlterObjectSchema, screen_set_schema),
    ALLOW(Drop, screen_drop),
    ALLOW(Truncate, screen_truncate),
    ALLOW(Comment, screen_comment),
    ALLOW(RefreshMatView, screen_refresh),
    ALLOW(Reindex, screen_reindex),
    ALLOW(Cluster, screen_cluster),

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
    REFUSE(CreateExtension, CODE, "CREATE EXTENSION"),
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

    REFUSE(AlterStats, UNKNOWN, "ALTER STATISTICS"),
    // The grammar makes none of these out of SQL.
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

bool screen_knows(const char *kind) {
    return find_kind(kind) != NULL;
}

void screen_apply_rule(Screen *screen, const ProtobufCMessage *statement) {
    static const Kind OTHER = {.objection = &UNKNOWN, .command = "this kind of statement"};
    const Kind *kind = find_kind(statement->descriptor->short_name);
    if (!kind)
        kind = &OTHER;
    if (kind->objection)
        error_refuse(screen->error, kind->objection->hint, "%s %s", kind->command,
                     kind->objection->reason);
    else if (kind->rule)
        kind->rule(screen, statement);
}
