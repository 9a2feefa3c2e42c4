-- Statements for the catalog's fuzzer, beside those of tests/proxy/backend/catalog.sql.
SELECT 'a(b|c)' ~ '^(?:a|\()[^]x-z[:digit:]]{1,3}?(?=b)(b|\w+)*\y\|.\)$' FROM pg_am
SELECT regexp_matches('aé b', '(é|)(\s*)', 'gi'), regexp_replace('ab', '(x)?', '\1\&\\', 'g') FROM pg_am
SELECT 'a%' LIKE '_é%' ESCAPE 'é', 'ab' SIMILAR TO '[a-c]{2}|%#"' ESCAPE '#' FROM pg_am
SELECT format('%s %1$L %', 1), current_setting('timezone'), current_user, 10::regrole FROM pg_am
SELECT * FROM pg_settings, pg_roles, pg_database LIMIT $1
SELECT $2::regclass, $3::int, $4::int[], 1 = ANY ($4), (ARRAY[1])[$1:], 'f'::"char"::int FROM pg_am
SELECT to_json(a), (a).amname, ROW(a, NULL) IS NULL, '[1]'::json, 1e3::float4::numeric FROM pg_am a
SELECT * FROM ROWS FROM (unnest('{a}'::text[]), generate_series(9, 1, -4), aclexplode(NULL)) f, pg_am
SELECT tablename, id, price / 3 FROM pg_tables JOIN books ON tablename = id::text ORDER BY 1 LIMIT 2
SELECT room, sum(price), avg(id) OVER (ORDER BY room) FROM books GROUP BY ROLLUP (room, id)
SELECT id, (SELECT max(label) FROM shelves s WHERE s.room = b.room), seen + '1 day' FROM books b
UPDATE books SET price = price * 1.5 FROM shelves s WHERE s.label LIKE 'a%' RETURNING id
INSERT INTO shelves VALUES (1, DEFAULT) ON CONFLICT (room) DO UPDATE SET label = excluded.label
