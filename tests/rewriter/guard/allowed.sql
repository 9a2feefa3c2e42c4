-- Ordinary SQL. Each line gives the same reply through the proxy as directly, inside a transaction.
;
/* a comment */ SELECT 1 -- and another
SELECT * FROM people ORDER BY 1 FOR UPDATE OF people
SELECT p.name, (p).uid FROM people p ORDER BY 1
SELECT timestamp '2024-01-01' AT TIME ZONE 'UTC', 'a' SIMILAR TO 'b', 1 BETWEEN 0 AND 2
SELECT extract(year FROM date '2024-01-01'), trim(both 'x' FROM 'xa'), overlay('a' placing 'b' FROM 1)
SELECT 1 = 1, 'a' = 'a', 2 IN (1, 2), CASE 1 WHEN 1 THEN 'x' END, 1::varchar
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY uid), rank(2) WITHIN GROUP (ORDER BY uid) FROM people
SELECT * FROM unnest(ARRAY[1], ARRAY['a']) WITH ORDINALITY
SELECT * FROM XMLTABLE('/a' PASSING '<a>1</a>' COLUMNS n int PATH '.')
SELECT count(*) FROM people TABLESAMPLE bernoulli (100)
SELECT twice(2), thrice(2), countdown(3), trusted(), product(uid) FROM people
SELECT upper('a'), length(gen_random_uuid()::text), similarity('a', 'a'), 'a' % 'a'
SELECT upper(cat), length(gen_random_uuid()::text), count(*) FROM receipts WHERE cat = 'Meal' GROUP BY cat
SELECT 'A'::citext = 'a', max('b'::citext), encode(digest('a', 'md5'), 'hex')
SELECT lower('A'), lower(name), uid - 1, uid % 2, name || 'a' FROM people ORDER BY uid
SELECT lower(cat) FROM receipts WHERE cat = 'Meal' GROUP BY lower(cat)
SET search_path = odd, public; SELECT 'a' || 'b'
SELECT ts_rewrite('a'::tsquery, 'a', 'b')
SELECT jot('a'), set_config('my.x', 'y', true), pg_try_advisory_xact_lock(1)
TABLE totals
TABLE roster
TABLE entry
TABLE caps
TABLE tokens
TABLE guesses
TABLE stamped
TABLE events_open
TABLE other.receipts
SELECT count(*) FROM meals
WITH receipts AS (SELECT 1) TABLE receipts
WITH RECURSIVE a AS (TABLE receipts), receipts AS (SELECT 1) TABLE a
INSERT INTO stamped VALUES (1, 'given')
INSERT INTO stamped (stamp) VALUES ('given'); DELETE FROM stamped
INSERT INTO jotted VALUES (1, 'a') RETURNING *
INSERT INTO receipts VALUES (9, 1, 'tea', 'Meal', 3)
INSERT INTO expenses (id, uid, cost) VALUES (1, 1, 5); DELETE FROM expenses
MERGE INTO scratch USING people ON id = uid WHEN NOT MATCHED THEN INSERT VALUES (uid, name)
COPY people TO STDOUT
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) SELECT 1
PREPARE p(int) AS SELECT $1; EXECUTE p(1); DEALLOCATE p
DECLARE c CURSOR FOR TABLE people; MOVE c; FETCH c; CLOSE c
SAVEPOINT s; ROLLBACK TO s; RELEASE s; SET CONSTRAINTS ALL DEFERRED
SET TRANSACTION READ ONLY; SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY
SET statement_timeout = '1min'; SET TIME ZONE 'UTC'; SET standard_conforming_strings = ON; RESET ALL
SET client_encoding = 'utf-8'; SET DateStyle = ISO, MDY; SET ROLE NONE; SHOW app.nothing
LISTEN c; NOTIFY c; UNLISTEN *; DISCARD PLANS
LOCK receipts IN ACCESS SHARE MODE
ANALYZE people
SELECT count(*) FROM information_schema.columns WHERE table_name = 'receipts'
SELECT pg_get_viewdef('meals'), pg_relation_size('receipts'), has_table_privilege('receipts', 'SELECT')
SELECT count(*) > 0 FROM pg_stat_user_tables, pg_settings
CREATE TABLE mine (id serial PRIMARY KEY, at timestamptz DEFAULT now(), uid int REFERENCES people CHECK (uid > 0))
CREATE TABLE mine (LIKE receipts INCLUDING ALL); INSERT INTO mine (id) VALUES (1); TRUNCATE mine
CREATE TABLE mine AS TABLE people; ALTER TABLE mine ADD x int, DROP name; ALTER TABLE mine RENAME TO ours
CREATE TABLE mine (x int); CREATE INDEX i ON mine (abs(x)); REINDEX INDEX i; DROP INDEX i; DROP TABLE mine CASCADE
CREATE TABLE mine (x int) PARTITION BY LIST (x); CREATE TABLE part PARTITION OF mine DEFAULT
CREATE TABLE mine (s stage); COMMENT ON TABLE mine IS 'a'; COMMENT ON COLUMN mine.s IS 'b'
CREATE VIEW mine AS TABLE people; CREATE OR REPLACE VIEW mine AS TABLE people; UPDATE mine SET name = name
CREATE VIEW mine AS TABLE limits -- a comment
CREATE MATERIALIZED VIEW mine AS TABLE people; REFRESH MATERIALIZED VIEW mine; DROP MATERIALIZED VIEW mine
CREATE SEQUENCE mine; ALTER SEQUENCE mine RESTART 5; SELECT nextval('mine'), setval('mine', 9)
CREATE TYPE mine AS ENUM ('a'); ALTER TYPE mine ADD VALUE 'b'; DROP TYPE mine
CREATE DOMAIN mine AS int CHECK (VALUE > 0); CREATE TYPE pair AS (a mine, b text)
CREATE SCHEMA mine; CREATE TABLE mine.receipts (x int); DROP SCHEMA mine CASCADE
CREATE TEMP TABLE receipts (x int); INSERT INTO receipts VALUES (1); TABLE receipts
CREATE TEMP TABLE receipts (x int); DROP TABLE IF EXISTS nothing, /* , */ receipts
DROP TABLE IF EXISTS mine; CREATE TABLE mine (x int); INSERT INTO mine VALUES (1), (2); SELECT sum(cost) FROM receipts JOIN mine ON x = id
CREATE TEMP TABLE mine (x) AS VALUES (1), (2); SELECT sum(cost) FROM receipts JOIN mine ON x = id
SELECT cat, count(*) + 0.5 AS n, point(1, 2) INTO mine FROM receipts WHERE cat = 'Meal' GROUP BY 1; INSERT INTO mine SELECT 'a', count(*) FROM receipts; SELECT sum(n) FROM mine JOIN receipts USING (cat)
CREATE SCHEMA mine; CREATE TABLE mine.t (id uuid DEFAULT gen_random_uuid())
SET search_path = other; TABLE receipts
SET search_path = other; TABLE notes
SELECT nothing FROM people
SELECT nothing()
TABLE nothing
SELEC 1
CREATE EXTENSION IF NOT EXISTS citext WITH SCHEMA public VERSION '1.4' CASCADE -- a comment
CREATE EXTENSION IF NOT EXISTS plpgsql; COMMENT ON EXTENSION plpgsql IS 'a'
CREATE DOMAIN mine AS int CONSTRAINT c CHECK (VALUE > 0); COMMENT ON CONSTRAINT c ON DOMAIN mine IS 'a'; DROP DOMAIN mine CASCADE
CREATE STATISTICS mine ON id, note FROM scratch; ALTER STATISTICS mine SET STATISTICS 5; COMMENT ON STATISTICS mine IS 'a'
DROP TYPE IF EXISTS nothing, other.stage CASCADE
