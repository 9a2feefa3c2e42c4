-- Each line must give PostgreSQL's columns, types and rows. `mine` stands for the test's relations.
SELECT relname, relkind, relnatts, relhasindex, relchecks, relpersistence, relreplident FROM mine ORDER BY 1
SELECT relname, a.attname, attnum, attlen, atttypmod, attnotnull, atthasdef, attbyval, attalign, attstorage, attcollation, format_type(atttypid, atttypmod), atttypid::regtype FROM mine c JOIN pg_attribute a ON attrelid = c.oid WHERE attnum > 0 AND relkind = 'r' ORDER BY 1, 3
SELECT * FROM information_schema.columns WHERE table_schema = 'public' AND table_name IN ('books', 'shelves') ORDER BY table_name, ordinal_position
SELECT * FROM information_schema.tables WHERE table_schema = 'public' ORDER BY table_name
SELECT * FROM information_schema.key_column_usage WHERE table_schema = 'public' ORDER BY constraint_name, ordinal_position
SELECT * FROM information_schema.table_constraints WHERE table_schema = 'public' AND constraint_name NOT LIKE '%not_null' ORDER BY constraint_name
SELECT * FROM information_schema.referential_constraints ORDER BY constraint_name
SELECT * FROM information_schema.constraint_column_usage WHERE table_schema = 'public' ORDER BY constraint_name, column_name
SELECT * FROM information_schema.constraint_table_usage WHERE table_schema = 'public' ORDER BY constraint_name
SELECT tablename, indexname, indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 2
SELECT tablename, hasindexes, hastriggers FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema') ORDER BY 1
SELECT conname, contype, conkey, confkey, conrelid::regclass, confrelid::regclass, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = 'public'::regnamespace ORDER BY 1
SELECT indexrelid::regclass::text, indkey, indkey::int2[], indkey[0], indkey[1:5], array_lower(indkey, 1), 1 = ANY (indkey), (information_schema._pg_expandarray(indkey)).n FROM pg_index JOIN mine c ON c.oid = indrelid ORDER BY 1, 8
SELECT i.relname, k.*, attname FROM pg_index x JOIN mine i ON i.oid = indexrelid CROSS JOIN LATERAL unnest(indkey) WITH ORDINALITY k (num, place) JOIN pg_attribute ON (attrelid, attnum) = (indrelid, num) ORDER BY 1, 3
SELECT oid, typname, typlen, typbyval, typtype, typcategory, typelem, typarray, typalign, typstorage, typcollation FROM pg_type WHERE typname IN ('int4', '_int4', 'name', 'text', 'numeric', '_text', 'uuid', 'timestamptz', 'oid', 'bool', 'interval') AND typname <> 'name' ORDER BY 1
SELECT 'books'::regclass, 'public."books"'::regclass::text, to_regclass('none'), 'pg_class'::regclass::oid, 'int'::regtype, to_regtype('numeric(6,2)[]'), 'double precision'::regtype::oid, 'pg_catalog'::regnamespace::int
SELECT 'none'::regclass
SELECT nothing FROM pg_class
SELECT relname, count(*) FROM pg_class
SELECT (SELECT relname FROM pg_class)
SELECT 1 / (relnatts - relnatts) FROM mine
SELECT relnatts * 2147483647 * 2 FROM mine
SELECT relname::int FROM mine
SELECT 1 FROM mine WHERE relname ~ '('
SELECT 1 FROM mine WHERE count(*) > 1
SELECT relkind, count(*), count(DISTINCT relnatts), sum(relnatts), min(relname), max(relnatts), bool_or(relhasindex), array_agg(relname ORDER BY relname DESC), string_agg(relname, ', ' ORDER BY relname) FILTER (WHERE relnatts > 1) FROM mine GROUP BY relkind HAVING count(*) > 0 ORDER BY 1
SELECT count(*), max(relname), array_agg(oid), sum(relnatts::int8) FROM mine WHERE false
SELECT c.relname, count(*) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid WHERE attnum > 0 AND relname = 'books' GROUP BY c.oid
SELECT attname, row_number() OVER w, rank() OVER (ORDER BY atttypid), dense_rank() OVER (ORDER BY atttypid DESC), lag(attname) OVER w, lead(attnum, 2, 0::int2) OVER w, sum(attnum) OVER w, count(*) OVER (PARTITION BY atttypid), first_value(attname) OVER w, max(attnum) OVER (w ROWS BETWEEN 2 PRECEDING AND 1 PRECEDING) FROM pg_attribute WHERE attrelid = 'books'::regclass AND attnum > 0 WINDOW w AS (ORDER BY attnum) ORDER BY attnum
SELECT DISTINCT ON (relkind) relkind, relname FROM mine ORDER BY relkind, relname DESC
SELECT DISTINCT relkind FROM mine ORDER BY 1 DESC LIMIT 1 OFFSET 1
SELECT relname, conname FROM mine c LEFT JOIN pg_constraint k ON conrelid = c.oid AND contype = 'p' ORDER BY 2 NULLS FIRST, 1
SELECT relname, conname FROM pg_constraint k RIGHT JOIN mine c ON conindid = c.oid WHERE conname IS NULL ORDER BY 1
SELECT * FROM (SELECT relname FROM mine) a FULL JOIN (VALUES ('books'::name, 1), ('none', 2)) b (relname, n) USING (relname) ORDER BY 1
SELECT c.relname, a.attname, t.typname FROM mine c LEFT JOIN (pg_attribute a JOIN pg_type t ON t.oid = atttypid AND typname = 'numeric') ON attrelid = c.oid ORDER BY 1, 2
SELECT relname, ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum), EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid), c.oid IN (SELECT indrelid FROM pg_index), relnatts NOT IN (SELECT nullif(x, 2) FROM generate_series(1, 3) x), relnatts >= ALL (SELECT relnatts FROM mine) FROM mine c ORDER BY 1
SELECT relname, (WITH own AS (SELECT attnum FROM pg_attribute WHERE attrelid = c.oid) SELECT max(attnum) FROM (SELECT * FROM own) o) FROM mine c ORDER BY 1
SELECT relname FROM mine UNION SELECT 'x' EXCEPT SELECT 'books' ORDER BY 1
SELECT relkind FROM mine INTERSECT ALL SELECT relkind FROM mine WHERE relname > 'c' ORDER BY 1
SELECT 1, NULL FROM mine WHERE relname = 'books' UNION ALL SELECT 2.5, 'pg_type'::regclass ORDER BY 1
SELECT * FROM (WITH RECURSIVE up (type, depth) AS (SELECT 1007::oid, 0 UNION ALL SELECT typelem, depth + 1 FROM up JOIN pg_type ON oid = type) TABLE up) up ORDER BY 2
SELECT relname, relname ~ '^(b|s).*s$', relname ~* '^BO{2}', relname !~ '\d|_\w+key', relname LIKE '%\_%', relname ILIKE 'B_OKS', relname LIKE '%!_p%' ESCAPE '!', relname SIMILAR TO '(b|x)[a-z]+', substring(relname FROM '_(.+)_'), regexp_replace(relname, '(o+|s)', '<\1>', 'g'), regexp_match(relname, '(b|bo)(x)?'), regexp_split_to_array(relname, '_') FROM mine ORDER BY 1
SELECT upper(relname), initcap(relname), length(relname), left(relname, -2), right(relname, 3), substr(relname, 0, 3), position('o' IN relname), trim(BOTH 'bs' FROM relname), lpad(relname, 8, '-+'), rpad(relname, 7), replace(relname, 'o', '00'), split_part(relname, '_', 2), relname || 1 || true, concat(relname, NULL, true), concat_ws('.', NULL, 'é', relname), format('%I.%2$s %L %%', 'user', relname, NULL), quote_ident('A'), quote_literal('it''s') FROM mine ORDER BY relname
SELECT 7 / 2, -7 % 3, 1.5 * 2, 2.5::int, 2.5::float8::int, round(1.005, 2), 6 & 3, 1 << 4, abs(-2), greatest(1, NULL, 2::int8), 2 BETWEEN 1 AND NULL, NULL IS NOT TRUE, 1 IS DISTINCT FROM NULL, CASE relkind WHEN 'r' THEN relname ELSE 'other' END, coalesce(NULL, relnatts, 1), 'abc'::varchar(2), 0.1::float4 FROM mine WHERE relname = 'books'
SELECT ARRAY[1, 2] || 3, '{a,"b c",NULL}'::text[], array_to_string(ARRAY[1, NULL], ',', '?'), array_position(ARRAY['a', 'b'], 'b'), array_remove(ARRAY[1, 2], 1), ARRAY[1, 2] @> '{2}', cardinality('{}'::int[]), string_to_array('a,b', ','), ROW(1, 'a b', NULL), (current_schemas(true))[1], pg_typeof(relname), unnest(ARRAY[1, 2]), generate_series(1, 3) FROM mine WHERE relname = 'books'
SELECT json_build_object('name', relname, 'columns', (SELECT json_agg(attname ORDER BY attnum) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)), (SELECT row_to_json(r) FROM (SELECT relkind, relnatts, true AS yes) r) FROM mine c ORDER BY relname
SELECT relname, obj_description(oid, 'pg_class'), col_description(oid, 1), pg_table_is_visible(oid), has_table_privilege(oid, 'SELECT'), pg_get_serial_sequence('books', 'id') FROM mine ORDER BY 1
SELECT attname, pg_get_expr(adbin, adrelid) FROM pg_attrdef JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum ORDER BY 1
SELECT name, setting FROM pg_settings WHERE name IN ('max_identifier_length', 'bytea_output', 'DateStyle') ORDER BY 1
SELECT 1, 'a', relname FROM mine ORDER BY 2, 3
SELECT typname, typtype, typrelid::regclass, format_type(oid, NULL), oid = 'books'::regtype FROM pg_type WHERE pg_type_is_visible(oid) AND typname IN ('books', 'int4') ORDER BY 1
SELECT relname FROM mine WHERE (relname, relkind) IN (('books', 'r'), ('shelves', 'v')) AND starts_with(relname, 'b')
SELECT coalesce(json_agg(relname) FILTER (WHERE false), '[]'), json_object_agg(relname, relnatts ORDER BY relname) FROM mine
SELECT relname FROM pg_stat_user_tables ORDER BY 1
SELECT DISTINCT table_name FROM information_schema.table_privileges WHERE table_schema = 'public' AND privilege_type = 'SELECT' ORDER BY 1
SELECT i.relname, array_agg(attname ORDER BY place), array_agg(CASE option & 1 WHEN 1 THEN 'DESC' ELSE 'ASC' END), i.reloptions FROM (SELECT * FROM pg_index x, unnest(x.indkey, x.indoption) WITH ORDINALITY k (key, option, place)) x JOIN mine i ON i.oid = indexrelid LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = key GROUP BY i.relname, i.reloptions ORDER BY 1
SELECT t.table_name, c.column_name, k.constraint_name FROM information_schema.tables t JOIN information_schema.columns c USING (table_schema, table_name) LEFT JOIN information_schema.key_column_usage k USING (table_schema, table_name, column_name) WHERE table_schema = current_schema() ORDER BY 1, 2, 3
SELECT attname, information_schema._pg_numeric_precision(information_schema._pg_truetypid(a.*, t.*), information_schema._pg_truetypmod(a.*, t.*)) FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid WHERE attrelid = 'books'::regclass AND attnum > 0 ORDER BY 1
SELECT t.typname, p.proname = 'array_recv', e.typname FROM pg_type t LEFT JOIN pg_proc p ON p.oid = t.typreceive LEFT JOIN pg_type e ON e.oid = t.typelem LEFT JOIN pg_range ON rngtypid = t.oid WHERE t.oid IN (23, 1007) ORDER BY 1
SELECT relname IN ('books', 'x'), relnatts NOT IN (3, 9), relnatts IN (3, NULL), relnatts IN (3, 9.0), nullif(relnatts, 3) IN (1, 2) FROM mine ORDER BY relname
SELECT regexp_match('aab', 'a*(ab)?'), substring('ab' FROM 'a?(?:ab)?'), regexp_replace('aab', 'a+?', '') FROM mine
SELECT string_to_array('aé', NULL), array_to_string(ARRAY[1, NULL], ',', NULL), lpad('a', 3, NULL), replace('a', NULL, 'b'), split_part('a', NULL, 1), split_part('a', '.', 2) FROM mine
SELECT relname LIKE 'b' ESCAPE 'xy' FROM mine
