-- A parameter takes its type from the first of its uses that PostgreSQL reads.
SELECT $1::int8, count(*) FROM sales WHERE id IN (SELECT id FROM shops WHERE id = $1);
SELECT id FROM sales WHERE price > $1 AND EXISTS (SELECT FROM shops WHERE id = $1);
SELECT price + $1, row_number() OVER () FROM sales WHERE id = $1;
SELECT sum(price) * $1, (SELECT count(*) FROM shops) FROM sales WHERE id > $1 LIMIT $1;
SELECT $1::date, (SELECT max(id) FROM sales WHERE day::timestamp = $1) FROM shops;
SELECT id FROM sales WHERE ($1::text IS NULL OR id = $1::int) AND id IN (SELECT id FROM shops WHERE id = $1::int);
SELECT $1::varchar, string_agg(name, $2) FROM shops WHERE name = $1;
WITH RECURSIVE t (n) AS (SELECT 1 UNION SELECT n + 1 FROM t WHERE n < 3)
  SELECT $1::numeric, (SELECT max(id) FROM shops WHERE id = $1) FROM t;
SELECT $1 FROM sales GROUP BY shop UNION SELECT id FROM shops;
SELECT id FROM sales EXCEPT SELECT $1 FROM shops;
SELECT id FROM sales WHERE $1 IN (SELECT id FROM shops) AND ($2, id) IN (SELECT day, id FROM sales);
SELECT shop + $1, count(*) OVER () FROM sales GROUP BY shop + $1;
SELECT id FROM sales WHERE id = $1 AND 1 / price > $1;
UPDATE sales SET shop = $1 WHERE price = $1 AND id IN (SELECT id FROM shops WHERE id = $1);
DELETE FROM sales WHERE price = $1 AND EXISTS (SELECT FROM shops WHERE id = $1);
INSERT INTO nothing SELECT $1::int8, $2 FROM sales WHERE id IN (SELECT id FROM shops WHERE id = $1);
