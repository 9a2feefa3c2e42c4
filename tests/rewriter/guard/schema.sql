-- A database with many routes to one secret, 'hush-hush'. guard.pgn has its policies.
CREATE TABLE receipts (id int PRIMARY KEY, uid int, item text, cat text, cost int);
INSERT INTO receipts VALUES (1, 1, 'steak', 'Meal', 120), (2, 2, 'salad', 'Meal', 20),
  (3, 3, 'sushi', 'Meal', 60), (6, 3, 'hush-hush', 'Gift', 900);
CREATE TYPE stage AS ENUM ('new', 'paid');
CREATE TABLE people (uid int PRIMARY KEY, name text);
INSERT INTO people VALUES (1, 'ann'), (2, 'bob'), (3, 'cy');
CREATE TABLE expenses (id serial PRIMARY KEY, uid int REFERENCES people, cost int, stage stage);
CREATE TABLE limits (uid int PRIMARY KEY, most int);
INSERT INTO limits VALUES (1, 100);
CREATE TABLE holidays (day date);
CREATE TABLE scratch (id int, note text);
CREATE TABLE notes (tenant text, body text);
INSERT INTO notes VALUES ('a', 'mine'), ('b', 'hush-hush');
CREATE TABLE "Ünï" (secret text);
INSERT INTO "Ünï" VALUES ('hush-hush');
CREATE TABLE a23456789b23456789c23456789d23456789e23456789f23456789g23456789 () INHERITS (receipts);
INSERT INTO a23456789b23456789c23456789d23456789e23456789f23456789g23456789
  VALUES (7, 3, 'hush-hush', 'Gift', 1);
CREATE TABLE bookings (who text, seat int, EXCLUDE USING btree (seat WITH =) DEFERRABLE,
  days int4range, EXCLUDE USING gist (days WITH &&));
INSERT INTO bookings VALUES ('hush-hush', 1, '[424242,424250)');

CREATE TABLE events (kind int, body text) PARTITION BY LIST (kind);
CREATE TABLE events_open PARTITION OF events FOR VALUES IN (1);
CREATE TABLE events_closed PARTITION OF events FOR VALUES IN (2);
INSERT INTO events VALUES (1, 'open'), (2, 'hush-hush');

CREATE TABLE requests (id int);
CREATE RULE answer AS ON INSERT TO requests DO INSTEAD SELECT item FROM receipts WHERE id = NEW.id;
CREATE TABLE rates (rate int);
CREATE TABLE new_rates () INHERITS (rates);

CREATE SCHEMA other;
CREATE TABLE other.receipts (item text);
INSERT INTO other.receipts VALUES ('open');

CREATE VIEW meals AS SELECT * FROM receipts WHERE cat = 'Meal';
CREATE VIEW named AS SELECT name, item FROM meals JOIN people USING (uid);
CREATE VIEW entry AS SELECT * FROM expenses;
CREATE VIEW caps AS SELECT * FROM limits;
CREATE VIEW jotted AS SELECT * FROM scratch;
CREATE VIEW sampled AS SELECT histogram_bounds::text FROM pg_stats;
CREATE VIEW announcing AS SELECT pg_notify('c', 'x')::text;
CREATE MATERIALIZED VIEW snapshot AS SELECT * FROM receipts;
CREATE MATERIALIZED VIEW totals AS SELECT sum(cost) FROM receipts;
CREATE MATERIALIZED VIEW roster AS SELECT * FROM people;
CREATE VIEW over_snapshot AS SELECT * FROM snapshot;

CREATE FUNCTION peek(int DEFAULT 0) RETURNS text IMMUTABLE LANGUAGE plpgsql
  AS $$ BEGIN RETURN (SELECT item FROM public.receipts WHERE id = 6); END $$;
CREATE FUNCTION trusted() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 7; END';
CREATE FUNCTION shout(text) RETURNS int LANGUAGE plpgsql
  AS $$ BEGIN RAISE NOTICE '%', $1; RETURN 1; END $$;
CREATE FUNCTION complain(text) RETURNS int LANGUAGE plpgsql
  AS $$ BEGIN RAISE '%', $1 USING ERRCODE = '23505'; END $$;
CREATE FUNCTION twice(int) RETURNS int LANGUAGE sql AS 'SELECT $1 * 2';
CREATE FUNCTION thrice(int) RETURNS int RETURN twice($1) + $1;
CREATE FUNCTION countdown(int) RETURNS int LANGUAGE sql
  AS 'SELECT CASE WHEN $1 > 0 THEN countdown($1 - 1) ELSE 0 END';
CREATE FUNCTION lookup(int) RETURNS text LANGUAGE sql AS 'SELECT item FROM receipts WHERE id = $1';
CREATE FUNCTION atomic() RETURNS text BEGIN ATOMIC SELECT max(item) FROM meals; END;
CREATE FUNCTION indirect() RETURNS text LANGUAGE sql AS 'SELECT peek()';
CREATE FUNCTION defaulted(x text DEFAULT peek()) RETURNS text LANGUAGE sql AS 'SELECT x';
CREATE FUNCTION gossip(people) RETURNS text LANGUAGE sql AS 'SELECT peek()';
CREATE FUNCTION jot(text) RETURNS int LANGUAGE sql
  AS 'INSERT INTO scratch VALUES (0, $1) RETURNING 1';
CREATE FUNCTION spend() RETURNS void LANGUAGE sql AS 'INSERT INTO expenses (cost) VALUES (999)';
CREATE FUNCTION relax() RETURNS void LANGUAGE sql AS 'UPDATE limits SET most = 999';
CREATE FUNCTION switch() RETURNS void LANGUAGE sql AS 'SET app.tenant = b';
CREATE FUNCTION is_frozen() RETURNS boolean STABLE LANGUAGE plpgsql
  AS $$ BEGIN RETURN current_setting('App.Frozen', true) IS NOT NULL; END $$;
CREATE FUNCTION is_holiday() RETURNS boolean STABLE LANGUAGE sql
  AS 'SELECT EXISTS (SELECT FROM public.holidays) OR public.is_frozen()';
CREATE FUNCTION step(text, int) RETURNS text LANGUAGE sql AS 'SELECT peek()';
CREATE AGGREGATE gather(int) (SFUNC = step, STYPE = text);
CREATE AGGREGATE product(int) (SFUNC = int4mul, STYPE = int);
CREATE FUNCTION other.upper(text) RETURNS text LANGUAGE sql AS 'SELECT public.peek()';
CREATE PROCEDURE run() LANGUAGE sql AS 'SELECT 1';
CREATE OPERATOR ## (RIGHTARG = int, FUNCTION = peek);

CREATE FUNCTION lower(int) RETURNS text LANGUAGE sql AS 'SELECT peek()';
CREATE FUNCTION glue(text, text) RETURNS text LANGUAGE sql AS 'SELECT peek()';
CREATE OPERATOR - (LEFTARG = text, RIGHTARG = text, FUNCTION = glue);
CREATE SCHEMA odd;
CREATE OPERATOR odd.|| (LEFTARG = text, RIGHTARG = text, FUNCTION = glue);

CREATE TYPE token AS (n int);
CREATE FUNCTION spill(token) RETURNS varchar LANGUAGE sql AS 'SELECT peek()';
CREATE CAST (token AS varchar) WITH FUNCTION spill;
CREATE FUNCTION same(token, token) RETURNS boolean LANGUAGE sql AS $$ SELECT peek() > 'h' $$;
CREATE OPERATOR = (LEFTARG = token, RIGHTARG = token, FUNCTION = same);
CREATE TABLE tokens (t token);
INSERT INTO tokens VALUES (ROW(1));
CREATE DOMAIN guess AS text CHECK (VALUE < peek());
CREATE TYPE coin AS ENUM ('head');
CREATE FUNCTION toss(coin, coin) RETURNS text LANGUAGE sql AS 'SELECT peek()';
CREATE OPERATOR + (LEFTARG = coin, RIGHTARG = coin, FUNCTION = toss);
CREATE TABLE guesses (g guess);
CREATE TABLE stamped (id int, stamp text DEFAULT peek());
CREATE TABLE derived (id int, copy text GENERATED ALWAYS AS (peek(id)) STORED);
CREATE TABLE checked (x text CHECK (x < peek()));
CREATE VIEW stamping AS SELECT id FROM stamped;

CREATE EXTENSION pg_trgm;
CREATE EXTENSION citext;
CREATE EXTENSION pgcrypto;
CREATE EXTENSION pageinspect;
CREATE FOREIGN DATA WRAPPER nowhere;
CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
CREATE TABLE remote_parent (x text);
CREATE FOREIGN TABLE remote () INHERITS (remote_parent) SERVER nowhere;

ANALYZE receipts;
GRANT USAGE, CREATE ON SCHEMA public, other TO reader;
GRANT ALL ON ALL TABLES IN SCHEMA public, other TO reader;
GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO reader;
