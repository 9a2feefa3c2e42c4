WITH RECURSIVE t (id, depth) AS (SELECT id, 0 FROM sales WHERE id = 1 UNION ALL
  SELECT s.id, depth + 1 FROM sales s JOIN t ON s.parent = t.id GROUP BY s.id, depth HAVING s.id > 0) TABLE t;
WITH RECURSIVE t (id) AS (VALUES (1) UNION SELECT DISTINCT s.id FROM t, sales s WHERE s.parent = t.id) TABLE t;
WITH RECURSIVE t (id, p) AS (SELECT 1, 0::numeric UNION ALL SELECT s.id, s.price::numeric FROM t JOIN sales s ON s.parent = t.id
  WHERE EXISTS (SELECT FROM shops WHERE id = s.shop) GROUP BY s.id) TABLE t;
WITH RECURSIVE t (id) AS (SELECT 1 UNION ALL SELECT (SELECT max(id) FROM sales WHERE parent = t.id) FROM t WHERE id < 4 GROUP BY t.id) TABLE t;
WITH RECURSIVE t (id) AS (SELECT 1 UNION ALL SELECT max(s.id) FROM t JOIN sales s ON s.parent = t.id GROUP BY t.id) TABLE t;
WITH RECURSIVE t (id) AS (SELECT id FROM sales WHERE id = 1 UNION ALL SELECT s.id FROM t JOIN sales s ON s.parent = t.id)
  SEARCH DEPTH FIRST BY id SET place CYCLE id SET looped USING path SELECT * FROM t ORDER BY place;
WITH RECURSIVE t (id) AS (SELECT 1 UNION ALL (WITH u AS (TABLE t) SELECT s.id FROM u JOIN sales s ON s.parent = u.id GROUP BY 1)) TABLE t;
WITH RECURSIVE t (id) AS (SELECT 1 UNION ALL (SELECT s.id FROM t JOIN sales s ON s.parent = t.id INTERSECT SELECT id FROM shops)) TABLE t;
WITH RECURSIVE t (id, note) AS (SELECT id, NULL FROM sales WHERE id = 1 UNION ALL SELECT s.id, 'x' FROM t JOIN sales s ON s.parent = t.id GROUP BY s.id) TABLE t;
WITH RECURSIVE t (id, day) AS (SELECT id, day FROM sales WHERE id = 1 UNION ALL SELECT s.id, NULL FROM t JOIN sales s ON s.parent = t.id GROUP BY s.id) TABLE t;
WITH RECURSIVE t (id) AS (SELECT 1 UNION ALL SELECT s.id FROM t JOIN sales s ON s.parent = t.id
  AND EXISTS (SELECT FROM shops WHERE id <= s.id)) TABLE t;
WITH RECURSIVE t (id) AS (SELECT 1 UNION ALL SELECT s.id FROM sales s JOIN t ON s.parent = t.id
  AND t.id IN (SELECT id FROM shops)) TABLE t;
