-- Columns that depend on a key.
SELECT s.name, clerk, sum(price) FROM shops s JOIN sales ON shop = s.id GROUP BY GROUPING SETS ((s.id, clerk), (s.id));
SELECT s.name, doc, docs, spot, s FROM shops s GROUP BY GROUPING SETS ((id, region), GROUPING SETS (id, (mood, id)));
SELECT name, region FROM shops GROUP BY id, ROLLUP (region);
SELECT name, region FROM shops GROUP BY GROUPING SETS ((id, name), (id));
SELECT name FROM shops GROUP BY ROLLUP (id);
SELECT docs, (SELECT count(*) FROM sales WHERE clerk = name), rank() OVER (ORDER BY id) FROM shops GROUP BY id;
SELECT tx, grant_, item, tags FROM sales GROUP BY id;
SELECT name, count(*) FROM shops JOIN sales USING (id) GROUP BY GROUPING SETS ((id), (id, clerk));
-- Types that hash but do not sort, and types without equality.
SELECT tx, count(*) FROM sales GROUP BY tx;
SELECT DISTINCT step, grant_ FROM sales;
SELECT count(*) FROM (SELECT xmin FROM sales GROUP BY xmin) q;
SELECT count(*) FROM (SELECT DISTINCT cmin, ARRAY[tx] FROM sales) q;
SELECT tx FROM sales UNION SELECT '9';
SELECT tx FROM sales INTERSECT ALL SELECT tx FROM sales WHERE id > 1;
SELECT grant_ FROM sales EXCEPT SELECT grant_ FROM sales WHERE id = 3;
SELECT id FROM sales WHERE tx IN (SELECT tx FROM sales WHERE id = 1);
SELECT DISTINCT r FROM (SELECT ROW(tx, shop) r FROM sales) q;
SELECT DISTINCT NULLIF(tx, '8') FROM sales;
SELECT (SELECT doc FROM shops WHERE id = shop), (SELECT spot FROM shops WHERE id = shop) FROM sales;
SELECT doc, spot FROM shops UNION ALL SELECT NULL, '(0,0)' FROM sales;
SELECT DISTINCT ON (id) doc FROM shops ORDER BY id;
-- Collations.
SELECT id FROM shops WHERE owner IN (SELECT clerk FROM sales);
SELECT id FROM shops WHERE EXISTS (SELECT FROM sales WHERE clerk = owner::text);
SELECT id FROM (SELECT id, owner::text FROM shops UNION ALL SELECT 9, 'ANN') s WHERE owner IN (SELECT clerk FROM sales);
SELECT id FROM sales s WHERE clerk::caseless IN (SELECT clerk FROM sales);
-- Totals side by side.
SELECT (SELECT count(*) FROM visits), (SELECT sum(kind) FROM visits), (SELECT min(id) FROM visits),
  (SELECT max(id) FROM visits), (SELECT avg(id) FROM visits), (SELECT count(DISTINCT kind) FROM visits);
-- Other corners of grouping.
SELECT 1 FROM sales HAVING true;
SELECT 1 FROM nothing GROUP BY ();
SELECT count(*) FROM nothing GROUP BY GROUPING SETS ((), (), id);
SELECT (SELECT max(s.id)) FROM sales s;
SELECT (SELECT max(s.id) + count(*) FROM shops) FROM sales s GROUP BY shop;
SELECT (SELECT grouping(shop) FROM shops WHERE id = 1) FROM sales GROUP BY ROLLUP (shop);
SELECT shop FROM sales s GROUP BY shop HAVING EXISTS (SELECT FROM shops WHERE id = max(s.id));
SELECT (SELECT name FROM shops WHERE id = shop) || '!', count(*) FROM sales GROUP BY (SELECT name FROM shops WHERE id = shop);
SELECT count(*) FROM sales GROUP BY (SELECT name FROM shops WHERE id = shop) HAVING (SELECT name FROM shops WHERE id = shop) > 'b';
SELECT array_agg(DISTINCT (SELECT name FROM shops WHERE id = shop) ORDER BY (SELECT name FROM shops WHERE id = shop)) FROM sales;
SELECT unnest(tags), count(*) FROM sales GROUP BY 1;
SELECT unnest(tags) AS t, (SELECT count(*) FROM shops) FROM sales GROUP BY t ORDER BY t;
SELECT generate_series(1, count(*)) FROM sales GROUP BY shop;
SELECT 'a' AS k, NULL AS n, count(*) FROM sales GROUP BY 1, 2;
SELECT shop + 1, grouping(shop + 1), (SELECT 1 FROM shops LIMIT 1) FROM sales GROUP BY DISTINCT ROLLUP (shop + 1), ROLLUP (shop + 1);
SELECT DISTINCT ON (count(*)) count(*) FROM sales GROUP BY shop ORDER BY count(*);
SELECT DISTINCT name, price FROM shops, sales ORDER BY name USING >, price NULLS FIRST FETCH FIRST 3 ROWS WITH TIES;
SELECT NULL FROM sales GROUP BY shop UNION SELECT day FROM sales;
SELECT day FROM sales EXCEPT SELECT '2024-01-01' FROM sales GROUP BY shop;
SELECT '1' FROM sales GROUP BY shop HAVING count(*) > (SELECT min(id) FROM shops) INTERSECT SELECT id FROM shops;
