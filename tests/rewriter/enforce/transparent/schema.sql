CREATE TYPE pair AS (n int, label text);
CREATE TYPE mood AS ENUM ('low', 'high');
CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE DOMAIN caseless AS text COLLATE loose;
CREATE TABLE shops (id int PRIMARY KEY, name varchar(10), region text, doc json, docs json[],
  spot point, mood mood, owner caseless);
INSERT INTO shops VALUES
  (1, 'ash', 'north', '{"a": 1}', ARRAY['1', '[2]']::json[], '(1,2)', 'low', 'Ann'),
  (2, 'birch', 'north', '{"a": 2}', '{}', '(3,4)', 'high', 'bo'),
  (3, 'cedar', NULL, NULL, NULL, NULL, NULL, NULL);
CREATE TABLE sales (id int PRIMARY KEY, shop int, parent int, price numeric(6, 2), tags text[],
  day date, clerk text, tx xid, step cid, grant_ aclitem, item pair);
INSERT INTO sales VALUES
  (1, 1, NULL, 10, '{a,b}', '2024-01-01', 'ann', '7', '1', 'agent=r/agent', (1, 'x')),
  (2, 1, 1, 20.5, '{}', '2024-01-02', 'ANN', '7', '2', 'agent=r/agent', (2, NULL)),
  (3, 2, 1, 30, NULL, '2024-02-01', 'Bo', '8', '2', 'reader=w/agent', NULL),
  (4, NULL, 3, NULL, '{b}', NULL, NULL, NULL, NULL, NULL, (NULL, NULL));
CREATE TABLE nothing (id int, note text);
CREATE TABLE visits AS SELECT n AS id, n % 7 AS kind FROM generate_series(1, 10000) n;
CREATE VIEW totals AS SELECT shop, sum(price) AS total FROM sales GROUP BY shop;
CREATE FUNCTION label_of(pair) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT $1.label';
