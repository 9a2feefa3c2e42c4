-- What the stand-in of sqlserver.py adds to PostgreSQL: T-SQL's functions and catalog views.
CREATE SCHEMA dbo;
CREATE SCHEMA sys;
CREATE COLLATION lenient (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE DOMAIN tsql_bit AS smallint;
CREATE OPERATOR + (function = textcat, leftarg = text, rightarg = text);
CREATE FUNCTION len(text) RETURNS int RETURN length(rtrim($1));
CREATE FUNCTION datalength(text) RETURNS int RETURN 2 * length($1);
CREATE FUNCTION datalength(bytea) RETURNS int RETURN length($1);
CREATE FUNCTION round(numeric, int, int) RETURNS numeric RETURN trunc($1, $2);
CREATE FUNCTION round(float8, int) RETURNS float8 RETURN round($1::numeric, $2);
CREATE FUNCTION sysutcdatetime() RETURNS timestamp RETURN localtimestamp;
CREATE FUNCTION db_name() RETURNS text RETURN current_database();
CREATE FUNCTION object_definition(oid) RETURNS text
    RETURN (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE oid = $1);
CREATE FUNCTION type_name(oid) RETURNS text RETURN CASE $1::regtype::text
    WHEN 'tsql_bit' THEN 'bit' WHEN 'integer' THEN 'int' WHEN 'double precision' THEN 'float'
    WHEN 'text' THEN 'nvarchar' WHEN 'character varying' THEN 'nvarchar'
    WHEN 'bytea' THEN 'varbinary' WHEN 'time without time zone' THEN 'time'
    WHEN 'timestamp without time zone' THEN 'datetime2'
    WHEN 'timestamp with time zone' THEN 'datetimeoffset' WHEN 'uuid' THEN 'uniqueidentifier'
    ELSE $1::regtype::text END;
CREATE VIEW sys.schemas AS SELECT oid AS schema_id, nspname AS name FROM pg_namespace;
CREATE VIEW sys.objects AS
    SELECT oid AS object_id, relname AS name, relnamespace AS schema_id, 0 AS is_ms_shipped,
        CASE relkind WHEN 'r' THEN 'U' WHEN 'v' THEN 'V' END AS type, oid::int8 AS modify_date
    FROM pg_class WHERE relnamespace = 'dbo'::regnamespace;
CREATE VIEW sys.tables AS
    SELECT object_id, 0 AS temporal_type, 0 AS ledger_type, 0 AS is_external
    FROM sys.objects WHERE type = 'U';
CREATE VIEW sys.columns AS
    SELECT attrelid AS object_id, attnum AS column_id, attname AS name, atttypid AS system_type_id,
        (atttypmod - 4) >> 16 AS precision, (atttypmod - 4) & 255 AS scale,
        (NOT attnotnull)::int AS is_nullable, d.oid AS default_object_id, 0 AS is_identity,
        0 AS is_computed
    FROM pg_attribute LEFT JOIN pg_attrdef d ON (adrelid, adnum) = (attrelid, attnum)
    WHERE attnum > 0;
CREATE VIEW sys.computed_columns AS
    SELECT attrelid AS object_id, attname AS name, pg_get_expr(adbin, adrelid) AS definition
    FROM pg_attribute JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    WHERE attgenerated <> '';
CREATE VIEW sys.check_constraints AS
    SELECT conrelid AS parent_object_id, pg_get_expr(conbin, conrelid) AS definition
    FROM pg_constraint WHERE contype = 'c';
CREATE VIEW sys.foreign_keys AS
    SELECT oid AS object_id, conname AS name,
        strpos('cnd', confupdtype::text) AS update_referential_action,
        strpos('cnd', confdeltype::text) AS delete_referential_action
    FROM pg_constraint WHERE contype = 'f';
CREATE VIEW sys.foreign_key_columns AS
    SELECT oid AS constraint_object_id, conrelid AS parent_object_id,
        confrelid AS referenced_object_id, k.*
    FROM pg_constraint, unnest(conkey, confkey)
        WITH ORDINALITY AS k (parent_column_id, referenced_column_id, constraint_column_id)
    WHERE contype = 'f';
CREATE VIEW sys.indexes AS
    SELECT indrelid AS object_id, indexrelid::int8 AS index_id, indisunique::int AS is_unique,
        indisprimary::int AS is_primary_key, 0 AS has_filter, 0 AS is_disabled
    FROM pg_index;
CREATE VIEW sys.index_columns AS
    SELECT indrelid AS object_id, indexrelid::int8 AS index_id, column_id, key_ordinal
    FROM pg_index, unnest(indkey) WITH ORDINALITY AS k (column_id, key_ordinal);
CREATE FUNCTION public.hash_in_hex(value text, style int) RETURNS text LANGUAGE sql
    AS $$ SELECT upper(encode(sha256(convert_to(value, 'UTF8')), 'hex')) $$;
CREATE TABLE sys.databases AS
    SELECT current_database()::text AS name, 1 AS is_read_committed_snapshot_on;
CREATE FUNCTION switchoffset(timestamptz, int) RETURNS timestamptz RETURN $1;
CREATE FUNCTION to_hex(bytea, style int) RETURNS text RETURN upper(encode($1, 'hex'));
CREATE FUNCTION from_hex(text, style int) RETURNS bytea RETURN decode($1, 'hex');
-- LEFT and RIGHT, which fail on a negative length.
CREATE FUNCTION left_end(text, int) RETURNS text RETURN substr($1, 1, $2);
CREATE FUNCTION right_end(text, int) RETURNS text
    RETURN reverse(substr(reverse($1), 1, $2));
