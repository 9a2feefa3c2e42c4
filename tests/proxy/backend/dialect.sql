-- The corpus of test_dialect.py: one statement to a line, after the schema. Each must give what
-- PostgreSQL gives, except on the engines named after "--", which must refuse it.
CREATE TABLE t (id int PRIMARY KEY, g int, i smallint, big bigint, n numeric(8,2), f float8, s text, b boolean, d date, ts timestamp, tz timestamptz, tm time, bytes bytea);
INSERT INTO t VALUES (1, 1, 10, 10000000000, 1.50, 0.25, 'Alpha beta', true, '2024-01-31', '2024-01-31 10:20:30.456', '2024-01-31 10:20:30+02', '10:20:00', 'ab'), (2, 1, -3, -5, 20.25, -1e10, 'it''s 50%_\', false, '2023-12-01', '2023-12-01 00:00:00', '2023-12-01 00:00:00+00', '23:59:59', ''), (3, 2, 7, NULL, 2.50, 2.5, 'ünï', true, NULL, NULL, NULL, NULL, NULL), (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
CREATE TABLE o (id int PRIMARY KEY, tid int, g int, note text);
INSERT INTO o VALUES (1, 1, 1, 'a'), (2, 1, 2, 'A'), (3, 2, NULL, NULL), (4, 1, 2, 'a '), (5, 9, 3, 'b'), (6, NULL, 1, 'a');

SELECT * FROM t
SELECT FROM t
SELECT 1, -1, 2147483648, 1.50, .5, 1e3, 'x', NULL, true, 12345678901234567890
SELECT '12'::int, ' 1.50 '::numeric, 'yes'::bool, '\x00ff'::bytea, DATE '2024-02-29', TIME '10:00:01.5', 'a\b'
SELECT 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid, TIMESTAMPTZ '2024-01-01 10:00:00+03', TIMESTAMP '2024-01-01 10:00:00+03'
SELECT INTERVAL '1 year 2 months -3 days 04:05:06.5', INTERVAL '90' day, INTERVAL '1.5 days', -INTERVAL '1 hour' -- sqlserver
SELECT id / 2, -id / 2, id % 3, -id % 3, i * i, big + id, n * 2, n + id, n / 4, f / 2, f + id, id / 2.0, id & 2 FROM t
SELECT id / 0 FROM t
SELECT id % (g - 1) FROM t
SELECT n / (g - 1) FROM t
SELECT f / (g - 1) FROM t
SELECT id + 2147483647 FROM t
SELECT big * big FROM t
SELECT s::int FROM t
SELECT 'abc'::int
SELECT nothing FROM t
SELECT id FROM nowhere
SELECT id, count(*) FROM o GROUP BY g
SELECT id FROM t WHERE id
SELECT CASE WHEN g = 1 THEN false ELSE 1 / (g - 1) > 0 END, CASE g WHEN 1 THEN 'one' WHEN 2 THEN s END FROM t
SELECT n::int, (-n)::int, (f / 10)::int, f::int8, id::text, n::text, b::text, b::int, id::bool, d::text, n::numeric(5,1), id::numeric, id::float8, s::varchar(3) FROM t
SELECT abs(i), sign(n), floor(n), ceil(n), round(n), round(n, 1), round(f), trunc(n), sqrt(abs(f)), power(id, 2), ln(id), mod(id, 2) FROM t
SELECT round(avg(n), 2), round(sum(n) / 7, 3), round(100.0 * count(g) / count(*), 1) FROM t
SELECT s || '!', id || s, lower(s) = s, length(s), substr(s, 2), substring(s FROM 0 FOR 3), left(s, 2), right(s, 2), replace(s, 'a', 'b'), position('a' IN s), trim('  x '), concat(s, id, NULL), repeat('ab', id), starts_with(s, 'Al') FROM t
SELECT split_part(s, ' ', 2), lpad(s, 12, '*'), md5(s), s ~ '^A', s !~* 'ALPHA', concat_ws('-', s, id), btrim(s, 'Aa') FROM t -- sqlserver
SELECT s LIKE 'A%', s LIKE 'a%', s ILIKE 'a%', s NOT LIKE '%\%%', s LIKE '%50\%\_\\', s LIKE '_n_' FROM t
SELECT COALESCE(g, 0), NULLIF(g, 1), GREATEST(g, id, 2), LEAST(n, 2), COALESCE(s, 'none'), NULLIF(s, 'ünï') FROM t
SELECT b, NOT b, b AND g = 1, b OR g IS NULL, b IS TRUE, b IS NOT FALSE, b IS UNKNOWN, b = (g = 1), g IS DISTINCT FROM 1, g IS NOT DISTINCT FROM NULL FROM t
SELECT id FROM t WHERE b OR NOT (g > 1)
SELECT g IN (1, 3), g NOT IN (2, NULL), g BETWEEN 1 AND 1.5, id NOT BETWEEN SYMMETRIC 3 AND 2, s IN ('ünï', 'x'), (id, g) = (1, 1), (g, id) < (1, 2), (id, g) IN ((1, 1), (3, 2)) FROM t
SELECT id = ANY ('{1,3}'), g <> ALL (ARRAY[1, NULL]), id > ALL ('{1,2}'::int[]), id = ANY ('{}'), s = ANY ('{"Alpha beta",x}') FROM t
SELECT d + 1, d - 31, d - DATE '2023-01-01', d + INTERVAL '1 month', ts - INTERVAL '1 day 2 hours', d < ts, ts::date, d::timestamp, tz > '2024-01-31 09:00:00+00' FROM t
SELECT extract(year FROM d), extract(month FROM ts), extract(day FROM tz), date_part('hour', tz), extract(quarter FROM d), date_trunc('month', ts) FROM t
SELECT extract(second FROM ts), extract(dow FROM d), extract(isodow FROM d), extract(epoch FROM ts), extract(week FROM d), date_trunc('year', d), ts - TIMESTAMP '2023-01-01 01:00:00' FROM t -- sqlserver
SELECT now() > '2020-01-01', CURRENT_DATE > d FROM t
SELECT id FROM t ORDER BY g, id
SELECT id FROM t ORDER BY g DESC, id DESC
SELECT id, -g AS x FROM t ORDER BY x NULLS FIRST, 1 LIMIT 3 OFFSET 1
SELECT note FROM o ORDER BY note, id
SELECT id FROM t ORDER BY id LIMIT 0
SELECT id FROM t ORDER BY id LIMIT NULL OFFSET 2
SELECT id + 1 FROM (SELECT id FROM o ORDER BY id DESC LIMIT 4) q WHERE id <> 5 ORDER BY 1
SELECT DISTINCT note FROM o
SELECT DISTINCT ON (tid) tid, id FROM o ORDER BY tid, id DESC
SELECT DISTINCT ON (tid) id FROM o ORDER BY tid, id LIMIT 2
SELECT id FROM o WHERE note = 'a'
SELECT note, count(*), count(DISTINCT note), min(note), max(note) FROM o GROUP BY note
SELECT count(*), count(g), sum(i), sum(big), sum(n), sum(f), avg(id), avg(n), min(d), max(ts), bool_and(b), bool_or(b), count(DISTINCT g), sum(DISTINCT g), avg(DISTINCT g) FROM t
SELECT count(*), sum(id), bool_and(b), avg(id) FROM t WHERE id > 9
SELECT stddev(id), var_pop(n), variance(f) FROM t
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY g), percentile_disc(0) WITHIN GROUP (ORDER BY id), percentile_cont(0.3) WITHIN GROUP (ORDER BY id) FROM o -- sqlserver
SELECT count(*) FILTER (WHERE g = 1), sum(10 / (g - 1)) FILTER (WHERE g > 1) FROM o
SELECT string_agg(note, ',' ORDER BY id DESC) FROM o
SELECT array_agg(note ORDER BY id), array_agg(g ORDER BY id) FROM o -- sqlserver
SELECT g, cardinality(array_agg(note)), (array_agg(note ORDER BY note))[1], (array_agg(id ORDER BY id))[2], (array_agg(id ORDER BY id))[-1], (array_agg(id ORDER BY id))[0] FROM o GROUP BY g -- sqlserver umbra
SELECT tid, mode() WITHIN GROUP (ORDER BY g), mode() WITHIN GROUP (ORDER BY note), mode() WITHIN GROUP (ORDER BY tid), count(*) FROM o GROUP BY tid -- umbra
SELECT mode() WITHIN GROUP (ORDER BY g) FILTER (WHERE id > 1) FROM o -- umbra
SELECT id, (SELECT mode() WITHIN GROUP (ORDER BY g) FROM o WHERE o.tid = t.id) FROM t -- umbra
SELECT mode() WITHIN GROUP (ORDER BY g) FROM o GROUP BY ROLLUP (tid) -- duckdb datafusion sqlserver umbra
SELECT cardinality(array_agg(id)), (array_agg(id ORDER BY id))[1] FROM o WHERE id < 0 -- sqlserver umbra
SELECT g + 1, count(*) + 1 FROM o GROUP BY g + 1 HAVING max(id) > 3 ORDER BY sum(id), 1
SELECT 1 FROM o HAVING count(*) > 2
SELECT 'x', 2 FROM o GROUP BY 1, 2
SELECT tid, g, grouping(tid, g), count(*) FROM o GROUP BY ROLLUP (tid, g)
SELECT note, g, count(*) FROM o GROUP BY GROUPING SETS ((note), (g), ())
SELECT g, count(*) FROM o WHERE id > 9 GROUP BY CUBE (g)
SELECT id, row_number() OVER (ORDER BY id DESC), rank() OVER (ORDER BY g), sum(id) OVER (PARTITION BY tid ORDER BY id), count(*) OVER (), lag(note) OVER w, lead(id, 2, 0) OVER w, ntile(2) OVER w FROM o WINDOW w AS (ORDER BY id)
SELECT g, sum(count(*)) OVER (ORDER BY g ROWS BETWEEN 1 PRECEDING AND CURRENT ROW), first_value(g) OVER (ORDER BY g DESC) FROM o GROUP BY g
SELECT g FROM t UNION SELECT g FROM o
SELECT NULL, 'a' UNION ALL SELECT 1.5, note FROM o ORDER BY 1, 2
SELECT g FROM o INTERSECT SELECT g FROM t
SELECT tid FROM o INTERSECT ALL SELECT g FROM t
SELECT tid FROM o EXCEPT SELECT g FROM t
SELECT tid FROM o EXCEPT ALL SELECT g FROM t
(SELECT id FROM t ORDER BY id LIMIT 1) UNION ALL (SELECT id FROM o ORDER BY id DESC LIMIT 2)
VALUES (1, 'a'), (2.5, NULL)
SELECT * FROM generate_series(1, 7, 3) AS s(x)
SELECT id, x FROM t, generate_series(1, g) AS s(x)
SELECT t.id, o.id FROM t RIGHT JOIN o ON o.tid = t.id AND t.b
SELECT t.id, o.id, p.id FROM t FULL JOIN (o JOIN o p ON p.g = o.id) ON o.tid = t.id
SELECT * FROM (SELECT id, g FROM t) a JOIN (SELECT id, g FROM o) b USING (id), (VALUES (1), (2)) v(x)
WITH w AS (SELECT g, count(*) AS n FROM o GROUP BY g), x AS (SELECT * FROM w WHERE n > 1) SELECT * FROM w JOIN x USING (n)
WITH RECURSIVE c(n, g) AS (SELECT 0, g FROM o UNION SELECT c.n + 1, o.g FROM c JOIN o ON o.id >= c.n WHERE c.n < 3) SELECT * FROM c -- sqlserver
WITH RECURSIVE c(x) AS (SELECT 1 UNION SELECT (x + 1) % 3 FROM c) SELECT * FROM c -- datafusion sqlserver
WITH RECURSIVE c(x) AS (SELECT 1 UNION SELECT x + 0 FROM c) SELECT * FROM c -- datafusion sqlserver
WITH RECURSIVE c(x) AS (SELECT k FROM o LEFT JOIN (SELECT 1 AS k) q ON false UNION SELECT x + 1 FROM c) SELECT * FROM c -- datafusion sqlserver
WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < 4) SELECT x, (SELECT max(id) FROM t) FROM c
SELECT id FROM t WHERE EXISTS (SELECT FROM o WHERE o.tid = t.id)
SELECT id FROM t WHERE NOT EXISTS (SELECT FROM o WHERE o.tid = t.id AND o.id > t.id)
SELECT id, EXISTS (SELECT FROM o WHERE o.g IS NOT DISTINCT FROM t.g), g IN (SELECT tid FROM o), id NOT IN (SELECT g FROM o WHERE o.id < t.id), id > ALL (SELECT g FROM o WHERE g < 3) FROM t
SELECT id FROM t WHERE id = 4 OR id IN (SELECT tid FROM o GROUP BY tid HAVING count(*) > 1)
SELECT id, (id, g) IN (SELECT tid, g FROM o) FROM t
SELECT id, (SELECT count(*) FROM o WHERE o.tid = t.id), (SELECT count(*) + t.id FROM o WHERE o.id < t.g), (SELECT max(note) FROM o WHERE o.tid = t.id HAVING count(*) > 1) FROM t
SELECT id, (SELECT note FROM o WHERE o.tid = t.id ORDER BY o.id DESC LIMIT 1), (SELECT t.id + 1) FROM t
SELECT id, (SELECT id FROM o WHERE o.tid = t.id) FROM t
SELECT id, (SELECT id FROM o WHERE o.tid = t.id) FROM t WHERE id > 1
SELECT g, (SELECT count(*) FROM o WHERE o.g = t.g AND o.id > min(t.id)), sum((SELECT count(*) FROM o WHERE tid = t.id)) FROM t GROUP BY g
SELECT id FROM t WHERE EXISTS (SELECT FROM o WHERE o.tid = t.id AND EXISTS (SELECT FROM o p WHERE p.g = t.g AND p.id <> o.id))
SELECT t.id, o.id FROM t LEFT JOIN o ON o.tid = t.id AND o.id = (SELECT max(id) FROM o p WHERE p.tid = t.id AND p.g = o.g)
SELECT t.id, x FROM t LEFT JOIN LATERAL (SELECT g AS x FROM o WHERE o.tid = t.id UNION SELECT t.g) l ON x > 1
SELECT t.id, l.* FROM t, LATERAL (SELECT g, count(*), rank() OVER (ORDER BY g) FROM o WHERE o.id > t.id GROUP BY g) l
SELECT t.id, x FROM t, LATERAL (VALUES (t.g), (t.id * 2)) v(x)
SELECT count(*) FROM t WHERE random() < 2 -- sqlserver
SELECT t FROM t -- duckdb datafusion sqlserver umbra
SELECT to_json(id) FROM t -- duckdb datafusion sqlserver umbra
SELECT '{}'::jsonb -- duckdb datafusion sqlserver umbra
SELECT id FROM t FOR UPDATE -- duckdb datafusion sqlserver umbra
