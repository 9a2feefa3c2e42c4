-- Each line is refused. A heading gives words that the refusals below it must have.

-- cannot inspect
DO $$ BEGIN END $$
CALL run()
LOAD 'auto_explain'
SELECT peek()
SELECT public.peek(1)
SELECT * FROM ROWS FROM (generate_series(1, 2), peek())
SELECT 1 ORDER BY peek()
SELECT 1 LIMIT length(peek())
SELECT count(*) FILTER (WHERE peek() > 'h') OVER (PARTITION BY 1) FROM people
SELECT xmlelement(name a, peek())
SELECT (1).peek
SELECT g.peek FROM generate_series(1, 2) g
SELECT p.gossip FROM people p
SELECT ## 1
SELECT OPERATOR(public.##) 1
SELECT indirect()
SELECT defaulted()
SELECT gather(1)
SELECT other.upper('a')
SET search_path = other, pg_catalog; SELECT upper('a')
SELECT lower(6)
SELECT lower('A'), lower(uid) FROM people
SELECT name - name FROM people
SELECT 'a' OPERATOR(odd.||) 'b'
SET search_path = odd, pg_catalog
SELECT set_config('search_path', 'odd,' || 'pg_catalog', false)
SELECT t::varchar FROM tokens
SELECT t = t FROM tokens
SELECT t IN (t) FROM tokens
SELECT CASE t WHEN t THEN 1 END FROM tokens
SELECT * FROM tokens a JOIN tokens b USING (t)
SELECT 'a'::guess
SELECT guess('a')
SELECT '{a}'::guess[]
SELECT '{a}'::_guess
SELECT json_populate_record(NULL::guesses, '{"g": "a"}')
SELECT json_populate_record(g, '{"g": "a"}') FROM guesses g
CREATE TEMP TABLE mine AS TABLE tokens
CREATE TEMP TABLE mine (c coin)
ALTER TYPE coin RENAME TO mine
ALTER TABLE checked ALTER x TYPE text USING 'a'
INSERT INTO stamped SELECT 1, t.* FROM (SELECT) t RETURNING stamp
INSERT INTO guesses VALUES ('a')
INSERT INTO stamped (id) VALUES (1) RETURNING stamp
INSERT INTO stamped VALUES (1)
INSERT INTO stamped VALUES (1, DEFAULT)
INSERT INTO stamped DEFAULT VALUES
UPDATE stamped SET stamp = DEFAULT
COPY stamped (id) FROM STDIN
INSERT INTO stamping VALUES (1)
INSERT INTO derived VALUES (1)
INSERT INTO checked VALUES ('a')
COPY scratch FROM STDIN WHERE note < peek()
CREATE TABLE mine (LIKE stamped INCLUDING ALL)
CREATE TABLE mine () INHERITS (stamped)
CREATE TABLE mine (x text CHECK (x < peek()))
CREATE TABLE mine (x guess)
CREATE DOMAIN mine AS guess
CREATE INDEX ON scratch (peek(id))
CREATE VIEW mine AS SELECT peek()
ALTER TABLE scratch ALTER note TYPE text USING peek()
ALTER TABLE stamped RENAME TO mine
ALTER DOMAIN guess RENAME TO mine
EXECUTE p(peek())
SELECT switch()

-- cannot be enforced inside it
SELECT lookup(6)
SELECT atomic()
SELECT spend()
INSERT INTO requests VALUES (6)
SELECT * FROM snapshot
SELECT * FROM over_snapshot
COPY snapshot TO STDOUT

-- runs SQL, or reads files
SELECT query_to_xml('TABLE receipts', true, false, '')
SELECT schema_to_xml('public', true, false, '')
SELECT database_to_xml(true, false, '')
SELECT cursor_to_xml('c', 1, true, false, '')
SELECT * FROM ts_stat('SELECT to_tsvector(item) FROM receipts')
SELECT ts_rewrite('a', 'SELECT ''a''::tsquery, item::tsquery FROM receipts')
SELECT pg_read_file('PG_VERSION')
SELECT ('PG_VERSION'::text).pg_read_file
SELECT f.pg_read_file FROM unnest(ARRAY['PG_VERSION']) f
SELECT lo_import('PG_VERSION')
SELECT * FROM pg_logical_slot_peek_changes('s', NULL, NULL)

-- a file or a program
COPY scratch TO '/dev/null'
COPY scratch FROM PROGRAM 'true'

-- not known to be safe
SELECT domain_in('a', 'guess'::regtype, -1)

-- side effect
SELECT count(set_config('my.x', item, false)) FROM receipts
SELECT count(pg_notify('c', item)) FROM receipts
SELECT count(setval('expenses_id_seq', cost)) FROM receipts
SELECT count(nextval('expenses_id_seq')) FROM receipts, generate_series(1, cost)
SELECT count(setseed(cost / 1000.0)) FROM receipts
SELECT count(pg_try_advisory_lock(cost)) FROM receipts
SELECT count(lo_from_bytea(0, item::bytea)) FROM receipts
SELECT count(jot(item)) FROM receipts
SELECT count(*) FROM receipts WHERE EXISTS (TABLE announcing)
CREATE DOMAIN pg_temp.mine AS text CHECK (set_config('my.x', VALUE, false) <> '')
CREATE TEMP TABLE mine (x text CHECK (pg_notify('c', x) IS NOT NULL))

-- row counts
EXPLAIN ANALYZE SELECT * FROM meals
EXPLAIN (ANALYZE false, ANALYZE) SELECT * FROM receipts
EXPLAIN (ANALYSE 'ON') CREATE TABLE mine AS TABLE receipts
EXPLAIN (ANALYZE 1) INSERT INTO expenses (uid, cost) VALUES (1, 1)

-- governed values
TABLE pg_statistic
TABLE pg_catalog.pg_stats_ext_exprs
TABLE pg_statistic_ext_data
TABLE sampled
TABLE pg_toast.pg_toast_2619
SET search_path = pg_toast; TABLE pg_toast_2619
TABLE pg_temp_3.theirs

-- foreign table
TABLE remote
TABLE remote_parent
ALTER TABLE remote RENAME TO mine

-- catalog
UPDATE pg_class SET relname = 'mine' WHERE relname = 'receipts'
DELETE FROM pg_catalog.pg_inherits
UPDATE pg_settings SET setting = 'off' WHERE name = 'standard_conforming_strings'
COPY pg_proc FROM STDIN
ALTER VIEW pg_stats RENAME TO mine
CREATE VIEW pg_catalog.receipts AS SELECT 1

-- looks up
UPDATE limits SET most = 999
INSERT INTO limits VALUES (2, 999)
DELETE FROM holidays
COPY limits FROM STDIN
UPDATE caps SET most = 999
WITH w AS (DELETE FROM limits RETURNING 1) SELECT 1
WITH limits AS (SELECT 1) DELETE FROM limits
MERGE INTO limits USING people ON false WHEN NOT MATCHED THEN INSERT VALUES (people.uid + 5, 9)
PREPARE p AS DELETE FROM limits
EXPLAIN ANALYZE DELETE FROM limits
SELECT relax()
INSERT INTO rates VALUES (1)

-- a policy reads the setting
SET app.tenant = 'b'
SELECT set_config(name, 'b', false) FROM pg_settings WHERE name = 'app.tenant'
SET app.frozen = 'no'
SET LOCAL "APP"."Tenant" TO 'b'
SELECT set_config('App.Tenant', 'b', false)
SELECT pg_catalog.set_config('app.tenant'::text, 'b', true)

-- not a constant
SELECT set_config('app.' || 'tenant', 'b', false)
SELECT set_config('app.tenants'::char(10), 'b', false)
SELECT set_config('client_encoding', 'SJ' || 'IS', false)
SELECT set_config('app.tenants'::other.text, 'b', false)
PREPARE p AS SELECT set_config($1, 'b', false)
SELECT $1::char(10), set_config($1, 'b', false)

-- is built in
CREATE DOMAIN pg_temp.text AS char(10)

-- how SQL is read
SET standard_conforming_strings = off
SELECT set_config('standard_conforming_strings', 'of', false)
SET backslash_quote = on
SET transform_null_equals = on

-- could hide a quote
SET NAMES 'SJIS'
SET client_encoding = 'win936'

-- how the server works
SET session_replication_role = replica
SET allow_system_table_mods = on
SET log_statement = none
SET postgis.enable_outdb_rasters = on

-- depends on
ALTER TABLE receipts ADD COLUMN x int
ALTER TABLE receipts RENAME uid TO x
ALTER TABLE receipts SET SCHEMA other
ALTER TABLE events DETACH PARTITION events_closed
ALTER TABLE events RENAME TO mine
ALTER TABLE a23456789b23456789c23456789d23456789e23456789f23456789g23456789 NO INHERIT receipts
ALTER TABLE scratch INHERIT limits
ALTER TABLE scratch ADD FOREIGN KEY (id) REFERENCES receipts
ALTER INDEX limits_pkey RENAME TO mine
ALTER SEQUENCE expenses_id_seq RESTART
ALTER VIEW meals RENAME TO mine
ALTER MATERIALIZED VIEW snapshot RENAME TO totals2
DROP TYPE stage CASCADE
ALTER TYPE stage RENAME VALUE 'new' TO 'old'
CREATE TABLE mine () INHERITS (limits)
CREATE TABLE mine (id int REFERENCES receipts)
CREATE TABLE mine PARTITION OF events FOR VALUES IN (3)
CREATE INDEX ON expenses (cost)
CREATE STATISTICS mine ON uid, item FROM receipts
CREATE OR REPLACE VIEW meals AS SELECT 1
CREATE SEQUENCE mine OWNED BY receipts.id
REFRESH MATERIALIZED VIEW totals
REINDEX TABLE receipts
CLUSTER receipts USING receipts_pkey
COMMENT ON COLUMN public.receipts.item IS 'x'
DROP TABLE scratch, receipts
DROP TABLE IF EXISTS holidays
DROP INDEX receipts_pkey
DROP TABLE people CASCADE
ALTER TABLE people DROP COLUMN uid CASCADE
DROP SCHEMA public CASCADE
TRUNCATE limits
TRUNCATE people CASCADE

-- could mistake
CREATE TABLE postgres.limits (uid int, most int)
CREATE TABLE mine (id int GENERATED ALWAYS AS IDENTITY (SEQUENCE NAME postgres.limits))
ALTER TABLE scratch RENAME TO limits
ALTER TABLE other.receipts SET SCHEMA postgres

-- may not store
CREATE VIEW mine AS SELECT * FROM meals
CREATE MATERIALIZED VIEW mine AS SELECT count(*) FROM receipts

-- administrator
ALTER SCHEMA other RENAME TO postgres
ALTER FUNCTION peek RENAME TO twice
DROP FUNCTION is_holiday
DROP EXTENSION citext CASCADE
ALTER TABLE scratch OWNER TO reader
ALTER TABLE scratch DISABLE TRIGGER ALL
CREATE OPERATOR + (RIGHTARG = text, FUNCTION = lower)
CREATE CAST (int AS text) WITH INOUT
CREATE RULE r AS ON INSERT TO scratch DO INSTEAD SELECT 1
CREATE TRIGGER t AFTER INSERT ON scratch EXECUTE FUNCTION f()
CREATE EXTENSION hstore
CREATE EXTENSION citext
CREATE EXTENSION IF NOT EXISTS hstore CASCADE
DROP TYPE token CASCADE
CREATE PUBLICATION p FOR ALL TABLES
CREATE ROLE mine
ALTER ROLE agent SET search_path = other
GRANT ALL ON scratch TO PUBLIC
ALTER SYSTEM SET work_mem = '1MB'
CREATE DATABASE mine
SELECT pg_reload_conf()
SELECT pg_terminate_backend(0)

-- may not write through
CREATE VIEW mine AS TABLE limits WITH CHECK OPTION

-- CREATE SCHEMA
CREATE SCHEMA mine CREATE VIEW v AS TABLE public.receipts

-- reads files, pages
SELECT get_raw_page('receipts', 0)
