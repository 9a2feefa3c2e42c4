-- Each line must be refused with the hint that lists the keys and totals. It ends in the reason.
SELECT * FROM receipts -- "id" is neither
TABLE meals -- "id" is neither
COPY receipts TO STDOUT -- "id" is neither
SELECT count(id) FROM receipts -- "id" is neither
SELECT count(DISTINCT uid) FROM receipts -- "uid" is neither
SELECT count(r) FROM receipts r -- a whole row
SELECT count(*) FROM receipts WHERE ctid > '(0,1)' -- a system column
SELECT count(q) FROM (SELECT cat, cost FROM receipts) q -- "cost" may only
SELECT count(*) FROM receipts GROUP BY item -- "item" is neither
SELECT count(*) FROM receipts a JOIN receipts b USING (id) -- "id" is neither
SELECT count(*) FROM (SELECT upper(item) FROM receipts) q -- "item" is neither
SELECT count(*) FROM (SELECT DISTINCT * FROM receipts) q -- "id" is neither
SELECT cat FROM receipts ORDER BY id -- "id" is neither
SELECT cat FROM (SELECT cat, cost FROM receipts ORDER BY 2) q -- "cost" may only
SELECT sum(cost * id) FROM receipts -- "id" is neither
SELECT sum(x) FROM (SELECT cost AS x FROM receipts UNION ALL SELECT uid FROM receipts) q -- "uid" is neither
SELECT cost FROM receipts -- "cost" may only
SELECT cat, min(cost) FROM receipts GROUP BY cat -- "cost" may only
SELECT stddev(cost) FROM receipts -- "cost" may only
SELECT sum(DISTINCT cost) FROM receipts -- "cost" may only
SELECT sum(cost + 1) FROM receipts -- "cost" may only
SELECT sum(cost / 2) FROM receipts -- "cost" may only
SELECT sum(cost::int2) FROM receipts -- "cost" may only
SELECT sum(coalesce(tip, 0)) FROM receipts -- "tip" may only
SELECT sum(cost * tip) FROM receipts -- "tip" may only
SELECT sum(cost * (SELECT tip)) FROM receipts -- "tip" may only
SELECT sum(a.cost * b.cost) FROM receipts a, receipts b -- "cost" may only
SELECT sum(CASE WHEN tip > 0 THEN cost END) FROM receipts -- "tip" may only
SELECT sum(CASE tip WHEN 0 THEN cost END) FROM receipts -- "tip" may only
SELECT sum(cost) FILTER (WHERE tip IS NULL) FROM receipts -- "tip" may only
SELECT sum(cost ORDER BY tip) FROM receipts -- "tip" may only
SELECT sum(cost) OVER (PARTITION BY cat) FROM receipts -- "cost" may only
SELECT sum(x * x) FROM (SELECT cost * 2 AS x FROM receipts) q -- "cost" may only
SELECT sum(cost) FROM (SELECT cost FROM receipts GROUP BY cost) q -- "cost" may only
SELECT sum(cost) FROM (SELECT cost FROM receipts UNION SELECT 1) q -- "cost" may only
SELECT 900 IN (SELECT cost FROM receipts) -- "cost" may only
SELECT count(*) FROM receipts, generate_series(1, cost) -- "cost" may only
WITH RECURSIVE t AS (SELECT cost FROM receipts UNION ALL SELECT 1 FROM t WHERE false) SELECT count(*) FROM t -- "cost" may only
INSERT INTO report SELECT cat, cost FROM receipts -- "cost" may only
UPDATE cats SET rate = cost FROM receipts -- "cost" may only
SELECT sum(cost) FROM (SELECT cost FROM receipts OFFSET 1) q -- LIMIT or OFFSET stands
SELECT sum(x) FROM (SELECT cost AS x FROM receipts UNION ALL SELECT 1 LIMIT 2) q -- LIMIT or OFFSET stands
SELECT sum(cost) FROM (SELECT DISTINCT ON (cat) cost FROM receipts) q -- DISTINCT ON stands
SELECT sum(cost) FROM (SELECT cost, row_number() OVER () n FROM receipts) q WHERE n = 1 -- a window function stands
SELECT sum(cost) FROM receipts WHERE random() < 0.5 -- a volatile function stands
SELECT sum(cost * random()) FROM receipts -- a volatile function stands
SELECT count(tip) FROM receipts GROUP BY random() -- a volatile function stands
SELECT sum(cost) FROM (SELECT cost, random() r FROM receipts) q WHERE r < 0.5 -- a volatile function stands
SELECT sum(x) FROM receipts, LATERAL (SELECT cost AS x) q -- takes it from outside
SELECT sum(cost) FROM receipts TABLESAMPLE bernoulli (50) -- TABLESAMPLE
SELECT cat FROM receipts FOR SHARE -- cannot be locked
SELECT sum(cost::numeric) FROM receipts -- "cost" may only
SELECT max(part) FROM claims -- "cost" may only
