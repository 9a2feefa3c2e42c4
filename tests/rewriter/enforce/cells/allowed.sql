-- Each line must give the plain query's answer on the rows of the passing cells.
-- Those of the first part also run on the other engines.
SELECT count(*), count(1), count(cat), count(cost), count(tip), sum(cost), sum(tip) FROM receipts
SELECT cat, day, count(*), sum(cost), count(tip) FROM receipts GROUP BY cat, day
SELECT round(avg(cost), 3), round(avg(tip), 3), round(avg(shop), 3), sum(shop) FROM receipts
SELECT sum(cost), count(*), count(cost) FROM receipts WHERE cat = 'Nothing'
SELECT cat, sum(tip), count(tip) FROM receipts WHERE cat = 'Fuel' OR cat IS NULL GROUP BY cat
SELECT min(cat), max(day), count(DISTINCT cat), sum(DISTINCT shop), sum(cost) FROM receipts
SELECT sum(cost * 3), sum(2 * cost * shop), count(cost * shop), sum(-1 * tip) FROM receipts
SELECT sum(CASE WHEN cat = 'Meal' THEN cost ELSE 7 END), count(CASE WHEN cat = 'Meal' THEN tip ELSE shop END) FROM receipts
SELECT sum(CASE cat WHEN 'Meal' THEN cost WHEN 'Fuel' THEN tip * 2 END) FROM receipts
SELECT sum(2 * CASE WHEN shop = 1 THEN cost ELSE 1 END), sum(CASE WHEN shop = 1 THEN 1 ELSE 0 END) FROM receipts
SELECT sum(cost) FILTER (WHERE cat = 'Meal'), count(*) FILTER (WHERE shop = 2) FROM receipts
SELECT cat FROM receipts GROUP BY cat HAVING sum(cost) > 100 AND count(*) > 2
SELECT DISTINCT cat, sum(cost) FROM receipts GROUP BY cat, day ORDER BY sum(cost), cat
SELECT cat, sum(cost) AS total FROM receipts GROUP BY 1 ORDER BY total DESC, 1 LIMIT 2
SELECT cat, shop, sum(cost), count(*), grouping(cat) FROM receipts GROUP BY ROLLUP (cat, shop)
SELECT cat, rank() OVER (ORDER BY sum(cost)), sum(count(*)) OVER () FROM receipts GROUP BY cat
SELECT cat, day FROM receipts
SELECT 1 FROM receipts
SELECT DISTINCT cat FROM receipts
SELECT cat FROM receipts ORDER BY cat LIMIT 3
SELECT cat, count(*) OVER (PARTITION BY cat) FROM receipts
SELECT count(*) FROM (SELECT * FROM receipts ORDER BY cat LIMIT 5) q
SELECT c.cat, count(*), count(r.cat), count(tip), sum(cost), sum(rate) FROM cats c LEFT JOIN receipts r USING (cat) GROUP BY c.cat
SELECT count(*), sum(cost * rate), sum(rate) FROM receipts FULL JOIN cats USING (cat)
SELECT count(*), sum(cost) FROM cats c RIGHT JOIN receipts r ON r.cat = c.cat AND r.shop = 1
SELECT count(*), sum(cost) FROM cats c LEFT JOIN receipts r ON r.cat = c.cat AND r.shop = 1
SELECT count(*) FROM cats c LEFT JOIN receipts r ON r.cat = c.cat WHERE r.shop IS NULL
SELECT count(*), sum(a.cost), count(b.tip), sum(b.tip * a.shop) FROM receipts a JOIN receipts b ON a.cat = b.cat
SELECT count(*), sum(a.cost), sum(b.cost) FROM receipts a LEFT JOIN receipts b ON a.shop = b.shop + 1
SELECT sum(x), count(x), count(*) FROM (SELECT item, cost * 2 AS x FROM receipts WHERE shop = 1) q
SELECT sum(x * y) FROM (SELECT * FROM (SELECT cost AS x, shop AS y FROM receipts) a) b WHERE y < 2
WITH r AS (SELECT * FROM receipts) SELECT cat, sum(cost), (SELECT count(*) FROM r) FROM r WHERE shop = 1 GROUP BY cat
WITH r AS (SELECT * FROM receipts) SELECT cat, (SELECT sum(cost) FROM r) FROM r
WITH t AS (SELECT cat, sum(cost) AS s FROM receipts GROUP BY cat) SELECT max(s), sum(s), count(*) FROM t
SELECT sum(x), count(x), count(*) FROM (SELECT cost AS x FROM receipts UNION ALL SELECT tip FROM receipts UNION ALL SELECT rate FROM cats) q
SELECT sum(x), count(*) FROM (SELECT tip AS x FROM receipts UNION ALL SELECT NULL UNION ALL SELECT max(rate) FROM cats) q
SELECT cat, count(*) FROM (SELECT cat FROM receipts UNION ALL SELECT cat FROM cats) q GROUP BY cat
SELECT cat FROM receipts UNION SELECT cat FROM cats
SELECT cat FROM receipts UNION ALL SELECT cat FROM cats
SELECT cat FROM cats EXCEPT SELECT cat FROM receipts
SELECT sum(cost) FROM receipts UNION SELECT count(*) FROM receipts
SELECT cat FROM cats c WHERE EXISTS (SELECT * FROM receipts r WHERE r.cat = c.cat)
SELECT cat FROM cats WHERE cat IN (SELECT cat FROM receipts WHERE shop = 2)
SELECT cat, (SELECT sum(cost) FROM receipts r WHERE r.cat = c.cat) FROM cats c
SELECT sum(cost * (SELECT count(*) FROM receipts)) FROM receipts
SELECT cat, count(*) FROM receipts GROUP BY cat HAVING cat = 'Meal' OR cat IS NULL
SELECT count(*), sum(cost) FROM cats c LEFT JOIN receipts r ON r.cat = c.cat AND c.cat IN ('Meal', 'Gift')
SELECT count(*), sum(cost) FROM cats c RIGHT JOIN receipts r ON r.cat = c.cat AND c.cat = 'Meal'
SELECT count(*), sum(cost) FROM receipts r, cats c WHERE c.cat = r.cat AND c.rate > 1
SELECT count(*), sum(cost) FROM cats c LEFT JOIN receipts r ON r.cat = c.cat AND c.rate > 1
SELECT count(*), sum(cost) FROM cats c RIGHT JOIN receipts r ON r.cat = c.cat AND c.rate > 1
SELECT count(*), sum(cost) FROM receipts r LEFT JOIN cats c ON r.cat = c.cat WHERE c.rate IS NULL
SELECT count(*), sum(cost) FROM receipts r JOIN cats c ON r.shop = c.rate WHERE c.share < 1
SELECT count(*), sum(cost) FROM receipts r JOIN cats c ON r.cat = c.cat WHERE c.rate = 2 OR shop = 2
SELECT sum(cost * abs(shop - 3)), sum(cost * length(cat)), sum(tip * extract(month FROM day)) FROM receipts
SELECT sum(cost * before) FROM receipts JOIN (SELECT cat, lag(rate) OVER (ORDER BY cat) AS before FROM cats) c USING (cat)
-- Only PostgreSQL
SELECT count(*) FROM receipts GROUP BY ROLLUP (cat) HAVING cat IS NULL
SELECT count(*) FROM (SELECT shop FROM receipts UNION ALL SELECT share FROM cats) q WHERE shop > '0.75'
SELECT avg(cost), avg(tip), avg(cost * 2), avg(cost * 0.5), avg(shop), count(NULL) FROM receipts
SELECT avg(cost), avg(tip), avg(shop) FROM receipts WHERE cat = 'Fuel'
SELECT sum(big), avg(big), sum(exact), avg(exact), sum(small), avg(small), sum(small * 2::int2) FROM receipts
SELECT sum(real), avg(real), sum(double), avg(double), sum(real * 2), sum(real * 2::float4) FROM receipts
SELECT sum(cash), count(cash), sum(cash * 2), sum(cost * '1.50'::money), sum(span), avg(span), sum(span * shop) FROM receipts
SELECT sum(cost * interval '1 minute'), avg(interval '1 day' * tip), sum(CASE WHEN shop = 1 THEN span ELSE '1 hour' END) FROM receipts
SELECT sum(cost * 0.5::float8), sum(cost * 2::float4), avg(cost * 0.25::float8), sum(cost * 2::int8), sum(cost * '2') FROM receipts
SELECT sum(cost * length(cat)), sum(cost * round(share, 1)), sum(cost * abs(rate - 3)), sum(cost * power(2, shop)) FROM receipts JOIN cats USING (cat)
SELECT sum(cost * coalesce(rate, 1)), sum(cost * nullif(shop, 1)), sum(cost * (cat = 'Meal')::int) FROM receipts LEFT JOIN cats USING (cat)
SELECT sum(cost * extract(month FROM day)), sum(cost * date_part('month', day)), sum(cost * (day - date '2024-01-01')) FROM receipts
SELECT sum(cost * (1 - share / 2)), sum(cost * floor(shop / 2.0)), sum(cost * greatest(rate, 2)), sum(cost * sign(rate)) FROM receipts JOIN cats USING (cat)
SELECT sum(cost * (SELECT share FROM cats c WHERE c.cat = r.cat)), avg(cost * (SELECT max(rate) FROM cats)) FROM receipts r
SELECT sum(cost * w), sum(cost * n) FROM receipts, (VALUES (0.5), (2)) v (w), generate_series(1, 2) n
SELECT sum(CASE WHEN shop = 1 THEN cost ELSE 0.5 END), sum(CASE WHEN shop = 1 THEN cost ELSE double END), avg(CASE WHEN shop = 1 THEN tip ELSE '4' END) FROM receipts
SELECT sum(x), avg(x) FROM (SELECT cost AS x FROM receipts UNION ALL VALUES (1), (2) UNION ALL (SELECT rate FROM cats ORDER BY 1 LIMIT 1)) q
SELECT sum(x), count(x) FROM (SELECT span AS x FROM receipts UNION ALL SELECT NULL UNION ALL SELECT '1 day') q
SELECT sum(x) FROM (SELECT cost AS x FROM receipts UNION ALL SELECT DISTINCT share FROM cats) q
SELECT string_agg(cat, ',' ORDER BY cat), sum(cost), avg(tip), count(*), stddev(shop) FROM receipts
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY shop), sum(shop::float8), sum(cost ORDER BY cat) FROM receipts
SELECT count(ROW(cat, shop)), count(c), bool_and(shop > 0), count(*) FROM receipts LEFT JOIN cats c USING (cat)
SELECT cat FROM receipts INTERSECT ALL SELECT cat FROM receipts WHERE shop = 1
SELECT count(*) FROM (SELECT cat FROM receipts EXCEPT ALL SELECT cat FROM cats) q
SELECT DISTINCT ON (cat) cat, shop FROM receipts ORDER BY cat, shop
SELECT DISTINCT ON (sum(cost)) sum(cost) FROM receipts GROUP BY cat ORDER BY sum(cost)
SELECT q, count(*) FROM (SELECT cat, shop FROM receipts) q GROUP BY q
SELECT to_json(q) FROM (SELECT cat, sum(cost), count(*) FROM receipts GROUP BY cat) q
SELECT ARRAY(SELECT shop FROM receipts ORDER BY 1)
SELECT (SELECT cat FROM receipts WHERE cat = 'Fuel')
SELECT cat, (SELECT sum(r.cost) + count(r.shop)) FROM receipts r GROUP BY cat
SELECT c.cat, t.* FROM cats c, LATERAL (SELECT sum(cost * c.rate), count(*) FROM receipts r WHERE r.cat = c.cat) t
SELECT count(*), sum(t.cost) FROM cats c LEFT JOIN LATERAL (SELECT * FROM receipts r WHERE r.cat = c.cat) t ON true
SELECT count(*), sum(cost) FROM receipts r, LATERAL (SELECT cat FROM cats WHERE rate >= r.shop LIMIT 2) c
SELECT count(*), sum(cost) FROM (SELECT cost, generate_series(1, shop) FROM receipts) q
SELECT cat, day, sum(cost), count(tip) FROM receipts GROUP BY CUBE (cat, day) HAVING avg(cost) > 20
SELECT count(*), sum(cost) FROM receipts WHERE false GROUP BY GROUPING SETS ((), (cat))
SELECT sum(cost), count(*) FROM meals
SELECT rate, (SELECT sum(cost) FROM meals m WHERE m.shop = c.rate), t.* FROM cats c, LATERAL (SELECT count(*) FROM guarded WHERE shop < rate) t
SELECT m.day, sum(m.tip), count(*) FROM guarded m WHERE shop = 1 GROUP BY 1
SELECT * FROM summary WHERE cat = 'Meal'
SELECT sum(b) FROM receipts r (a, u, i, c, d, s, b) WHERE c = 'Meal'
WITH RECURSIVE t (n) AS (SELECT shop FROM receipts UNION ALL SELECT n + 1 FROM t WHERE n < 3) SELECT count(*), sum(n) FROM t
WITH RECURSIVE a AS (SELECT sum(x) FROM b), b AS (SELECT cost * (SELECT count(*) FROM receipts) AS x FROM receipts) TABLE a
WITH r AS MATERIALIZED (SELECT * FROM receipts) SELECT sum(a.cost), count(*) FROM r a JOIN r b USING (cat) WHERE a.shop = 1
SELECT count(*) FROM receipts WHERE random() >= 0
SELECT sum(cost) + 0 * random() FROM receipts
SELECT sum(cost) FROM receipts WHERE 1 / (ascii(cat) - ascii('G')) < 5
SELECT sum(cost) FROM receipts WHERE day > now() - interval '100 years' AND cat LIKE 'M%' AND shop IN (1, 2)
SELECT (SELECT count(*) FROM receipts) AS n, count(*) FROM cats GROUP BY 1
SELECT c.cat, c.share, sum(cost) FROM cats c JOIN receipts USING (cat) GROUP BY c.cat
SELECT sum(cost) FROM ONLY receipts
COPY (SELECT cat, sum(cost) FROM receipts GROUP BY cat) TO STDOUT
COPY receipts (cat, shop) TO STDOUT
BEGIN; DECLARE c CURSOR FOR SELECT sum(cost) FROM receipts; FETCH c
PREPARE p AS SELECT sum(cost * $1), count(*) FROM receipts WHERE cat = $2; EXECUTE p (2, 'Meal')
PREPARE q (numeric) AS SELECT sum(cost * $1), avg(CASE WHEN shop = $2 THEN cost ELSE $3 END) FROM receipts; EXECUTE q (0.5, 1, 3)
CREATE TEMP TABLE t AS SELECT cat, sum(cost), avg(tip), count(*) FROM receipts GROUP BY cat; TABLE t
INSERT INTO report SELECT cat, shop FROM receipts RETURNING *
INSERT INTO report SELECT cat, sum(cost) FROM receipts GROUP BY cat RETURNING *
UPDATE cats SET rate = (SELECT sum(cost) FROM receipts r WHERE r.cat = cats.cat) RETURNING *
DELETE FROM cats USING receipts r WHERE r.cat = cats.cat RETURNING cats.cat
MERGE INTO cats c USING (SELECT cat, count(*) n FROM receipts GROUP BY cat) t ON c.cat = t.cat WHEN MATCHED THEN UPDATE SET rate = n; TABLE cats
SELECT cat, sum(part), avg(part), sum(extra), count(extra) FROM claims GROUP BY cat
SELECT sum(cost) FROM receipts JOIN (SELECT cat FROM cats WHERE random() < 2) c USING (cat)
SELECT sum(shop), sum(x), count(*) FROM (SELECT shop, cost AS x FROM receipts UNION ALL SELECT NULL, max(rate) FROM cats GROUP BY cat UNION ALL (SELECT '3', '4' FROM cats LIMIT 1)) q
SELECT sum(x), count(*) FROM (SELECT cost AS x FROM receipts UNION ALL (SELECT 1 UNION ALL SELECT 1 LIMIT 1) UNION ALL (SELECT 2 UNION SELECT 2)) q
PREPARE twice AS SELECT sum(cost * $1) FROM receipts GROUP BY cat HAVING sum(cost * $1) > 200; EXECUTE twice (2)
SELECT sum(cost * 1234567::float4), sum(cost * nullif(0.5::float8, 0)), sum(cost * nullif(2::float4, 0)), sum(real * nullif(2, 1::float4)), sum(real * nullif(2::float4, 1::float8)) FROM receipts
SELECT sum(cost * position('e' IN cat)), sum(cost * (current_date - day)), sum(cost * length(cat || shop)) FROM receipts
