-- Subqueries where no column of the block may stand.
SELECT id, sum(price) OVER (ORDER BY id ROWS (SELECT min(id) FROM sales) PRECEDING) FROM sales;
SELECT id, count(*) FILTER (WHERE id > 1) OVER w, max(id) OVER w FROM sales WINDOW w AS (ORDER BY id
  RANGE BETWEEN (SELECT id FROM shops WHERE id = 1) PRECEDING AND (SELECT count(*)::int FROM shops) FOLLOWING);
SELECT shop, sum(sum(price)) OVER (ORDER BY shop GROUPS (SELECT count(*) FROM (VALUES (1)) v) PRECEDING)
  FROM sales GROUP BY shop;
SELECT s.id, (SELECT max(t) FROM (SELECT sum(id) OVER (ORDER BY id ROWS (SELECT min(id) FROM sales
  WHERE shop = s.id) PRECEDING) t FROM sales) q) FROM shops s WHERE s.id < 3;
SELECT percentile_cont((SELECT min(id) / 2.0 FROM shops)) WITHIN GROUP (ORDER BY price) FROM sales;
SELECT shop, rank((SELECT max(id) FROM shops)) WITHIN GROUP (ORDER BY id) FROM sales GROUP BY shop ORDER BY 1;
SELECT shop, rank((SELECT id FROM shops WHERE id = shop)) WITHIN GROUP (ORDER BY id) FROM sales GROUP BY ROLLUP (shop);
SELECT percentile_disc(ARRAY(SELECT id / 4.0 FROM shops ORDER BY id)::float8[]) WITHIN GROUP (ORDER BY id)
  FILTER (WHERE id > (SELECT min(id) FROM shops)) FROM sales;
SELECT percentile_cont((SELECT 0.5 FROM shops WHERE id = 1)) WITHIN GROUP (ORDER BY id) FROM nothing;
SELECT shop FROM sales GROUP BY shop HAVING percentile_disc((SELECT max(id) / 3 FROM shops)) WITHIN GROUP (ORDER BY id) > 2;
SELECT mode() WITHIN GROUP (ORDER BY (SELECT name FROM shops WHERE id = shop)) FROM sales;
SELECT id, lag(id, (SELECT min(id) FROM shops)) OVER (PARTITION BY (SELECT region FROM shops WHERE id = shop) ORDER BY id) FROM sales;
SELECT DISTINCT count(*) OVER (PARTITION BY shop) FROM sales ORDER BY 1;
SELECT generate_series(1, 2), row_number() OVER (ORDER BY id) FROM sales ORDER BY 2, 1 LIMIT 5;
SELECT shop, rank() OVER (ORDER BY grouping(shop), sum(price)) FROM sales GROUP BY CUBE (shop);
