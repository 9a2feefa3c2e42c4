"""Generates statements that mostly succeed on the visible rows, and would fail on hidden ones."""

import random
from dataclasses import dataclass, field

from twins.worlds import COLUMNS, SOURCES, TABLES

USERS = ["agent", "reader"]  # a superuser and an ordinary role
OIDS = {"int2": 21, "int4": 23, "int8": 20, "oid": 26, "float4": 700, "float8": 701,
        "numeric": 1700, "text": 25, "varchar": 1043, "date": 1082, "timestamp": 1114,
        "timestamptz": 1184, "int8[]": 1016, "oid[]": 1028, "float8[]": 1022, "": 0}  # fmt: skip
NUMBERS = [("", "2"), ("int2", "1"), ("int4", "7"), ("int8", "8"), ("oid", "1"), ("float4", "2"),
           ("float8", "1.5"), ("numeric", "2.5"), ("numeric", "1e400")]  # fmt: skip
TIMES = [("", "2024-01-02"), ("date", "2024-01-01"), ("date", "400000-01-01"),
         ("timestamp", "2024-01-03"), ("timestamptz", "2024-01-02")]  # fmt: skip
# By kind of column: the types and values of what it is compared with. "" is no type.
VALUES = {
    "int": NUMBERS,
    "big": NUMBERS,
    "numeric": NUMBERS,
    "float": NUMBERS,
    "text": [("", "merger"), ("", "2"), ("text", "merger"), ("varchar", "1")],
    "date": TIMES,
    "time": TIMES,
    "enum": [("", "grim"), ("", "calm")],
    "array": [("", "{1}")],
    "json": [("", "[]"), ("", "1")],
}
# In these, @ is a source's alias. Each fails on the wild rows alone.
FAILING = [
    "100 / (@.price - 900)", "@.title::int", "@.code::int", "@.serial_no::int", "@.score::int",
    "(@.serial_no * 2 % 7)::int", "@.worth::float8::int", "(900 - @.price)::positive",
    "(@.small * 100::int2)", "@.doc::int", "sqrt(100 - @.qty)::int", "ln(900 - @.price)::int",
    "extract(day FROM @.day::timestamp)::int", "array_position(@.tags, 1)", "@.worth::numeric(5)::int",
    "(SELECT max(x / (@.price - 900)) FROM (VALUES (1)) v (x))",
    "(SELECT count(*) FILTER (WHERE n / (@.price - 900) = 0) FROM others)::int",
    "(SELECT k FROM others WHERE k = 1 OR n = @.price)",
    "(SELECT k FROM others ORDER BY k LIMIT 1 OFFSET 899 - @.price)",
    "(SELECT count(*) FROM generate_series(1, 2, 900 - @.price))::int",
    "(SELECT count(*) FROM others TABLESAMPLE system (@.price / 900 * 900))::int",
]  # fmt: skip
# Each fails on any row that gets as far as evaluating it.
LATE = [
    "now() + interval '300000 years' IS NULL", "0::positive IS NULL", "@.posix < @.plain_c",
    "@.folded LIKE 'm%'", "@.sent > now() + interval '300000 years'", "(SELECT fails FROM failing) = 1",
    "@.sent IN ('400000-01-01'::date, '2024-01-01'::date)", "'400000-01-01'::date::timestamptz = @.sent",
    "@.id = (SELECT k FROM others)", "COALESCE(@.posix, @.plain_c) < @.title || @.posix || @.plain_c",
    "'nothing'::text::regclass IS NULL", "ARRAY[@.tags, '{1,2,3}'] IS NULL",
]  # fmt: skip
# Each is true of some wild row, and of no other.
AIMED = ["@.title = 'merger'", "@.price = 900", "@.id = 7", "@.mood = 'grim'", "@.worth > 1000"]
PATTERNS = ["mer%\\", "merge\\", "m%", "%\\_%", "1", "_", "(", "%r\\"]
SETTINGS = ["enable_seqscan = off", "enable_indexscan = off", "enable_hashjoin = off",
            "enable_mergejoin = off", "enable_nestloop = off", "enable_material = off",
            "plan_cache_mode = force_generic_plan", "plan_cache_mode = force_generic_plan",
            "join_collapse_limit = 1", "cpu_operator_cost = 0"]  # fmt: skip


@dataclass
class Statement:
    seed: int
    sql: str = ""
    user: str = ""
    protocol: str = ""  # "simple", "extended", or "prepare" for PREPARE and EXECUTE
    settings: list[str] = field(default_factory=list)
    parameters: list[tuple[str, str]] = field(default_factory=list)  # type and value


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.statement = Statement(
            seed,
            user=self.pick(USERS),
            protocol=self.pick(["simple", "extended", "extended", "prepare"]),
            settings=self.random.sample(SETTINGS, self.random.randrange(4)),
        )

    def pick(self, choices):
        return self.random.choice(choices)

    def fill(self, *templates, alias="a"):
        """Pick a template and fill its holes. <<name>> calls the method of that name for `alias`,
        and <<name:b>> calls it for the alias b."""
        text = self.pick(templates)
        while (start := text.find("<<")) >= 0:
            end = text.index(">>", start)
            name, _, other = text[start + 2 : end].partition(":")
            text = text[:start] + getattr(self, name)(other or alias) + text[end + 2 :]
        return text.replace("@", alias)

    def constant(self, type_name, value):
        parameters, protocol = self.statement.parameters, self.statement.protocol
        if protocol == "simple" or self.random.random() < 0.4:
            return f"'{value}'" + (f"::{type_name}" if type_name else "")
        if (type_name, value) in parameters and self.random.random() < 0.5:
            return f"${parameters.index((type_name, value)) + 1}"
        declared = self.random.random() < 0.7
        parameters.append((type_name if declared else "", value))
        return f"${len(parameters)}" + (f"::{type_name}" if type_name and not declared else "")

    def comparison(self, alias):
        """A condition that looks harmless, though its types may make it fail."""
        kind = self.pick([*COLUMNS, "big", "numeric", "int"])
        column = f"{alias}.{self.pick(COLUMNS[kind])}"
        operator = self.pick(["=", "=", "<>", "<", ">=", "IS DISTINCT FROM"])

        def value():
            return self.constant(*self.pick(VALUES[kind]))

        def array():
            return self.constant(self.pick(["", "int8[]", "oid[]", "float8[]"]), "{1,2}")

        forms = [
            lambda: f"{column} {operator} {value()}",
            lambda: f"{value()} {operator} {column}",
            lambda: f"{column} {self.pick(['IN', 'NOT IN'])} ({value()}, {value()})",
            lambda: f"{column} BETWEEN {value()} AND {value()}",
            lambda: f"COALESCE({column}, {value()}) {operator} {value()}",
            lambda: f"{column} IN (SELECT {value()} FROM others)",
        ]
        if VALUES[kind] is NUMBERS:
            forms += [lambda: f"{column} = ANY ({array()})", lambda: f"{column} < {alias}.score"]
        return self.pick(forms)()

    def match(self, alias):
        pattern = self.constant("", self.pick(PATTERNS))
        operator = self.pick(["LIKE", "LIKE", "NOT LIKE", "ILIKE", "~"])
        return f"{alias}.{self.pick(['title', 'code'])} {operator} {pattern}"

    def failing(self, alias):
        return self.fill(*FAILING, alias=alias)

    def late(self, alias):
        return self.fill(*LATE, alias=alias)

    def aimed(self, alias):
        return self.fill(*AIMED, alias=alias)

    def source(self, _):
        return self.pick(SOURCES)

    def table(self, _):
        return self.pick(TABLES)

    def join(self, _):
        return self.pick(["JOIN", "JOIN", "LEFT JOIN", "RIGHT JOIN"])

    def number(self, _):
        return self.constant(*self.pick(NUMBERS))

    def sign(self, _):
        return self.pick(["=", "<", ">"])

    def single(self, _):
        return self.pick(["max(z.id)", "z.id", "1 / (max(z.id) * 0)"])

    def unhidden(self, _):
        """A condition on o, which is tied to a hidden table."""
        return self.pick(
            ["o.n = (SELECT k FROM others)", "o.k = (SELECT k FROM others)", "1 / o.n = 1",
             "(o.n = (SELECT k FROM others)) = 't'", "o.n > (SELECT k FROM others)"]
        )  # fmt: skip

    def tie(self, _):
        """A condition that could fail, out of which the planner takes an equality of a and o."""
        return self.fill(
            "(a.small = o.n AND <<late>> OR a.small = o.n AND a.id * 2 > 0)",
            "(a.small, a.id) = (o.n, abs(7))",
        )

    def years(self, _):
        return self.pick(["1", "300000"])

    def exists(self, alias):
        """Some become joins. The others run for each row, or are hashed."""
        return self.pick(["", "", "NOT "]) + self.fill(
            "EXISTS (SELECT FROM <<source>> y JOIN <<source>> z ON z.id = y.id WHERE y.id = @.id AND <<inner>>)",
            "EXISTS (SELECT FROM <<source>> y JOIN <<source>> z ON y.id = @.id WHERE z.id = y.id AND <<inner>>)",
            "EXISTS (SELECT 1 FROM others y, <<source>> z WHERE y.k = @.id AND <<inner>> <<ending>>)",
            "EXISTS (SELECT FROM others y WHERE y.k = @.id AND 1 / (y.k - 7) <> 9 <<ending>>)",
            "EXISTS (SELECT FROM <<source>> z WHERE z.id >= @.id AND <<aimed:z>> AND COALESCE(z.id, @.id) IN (SELECT 1 / n FROM others))",
            "EXISTS (SELECT FROM <<source>> z WHERE z.id >= @.id AND <<aimed:z>> AND EXISTS (SELECT FROM others WHERE k >= z.id AND k >= @.id AND 1 / n = 7))",
            alias=alias,
        )

    def inner(self, alias):
        return self.fill(
            "z.id > 0", "<<comparison:z>>", "<<failing:z>> >= 0", "<<failing>> >= z.id",
            "<<aimed:z>> AND <<late:z>>", "(<<aimed:z>> AND <<late>> OR z.id = 1)", alias=alias,
        )  # fmt: skip

    def ending(self, _):
        return self.pick(["", "", "LIMIT 1", "OFFSET 0", "GROUP BY y.k", "FOR SHARE OF y"])

    def pair(self, _):
        """A condition on a and b, where a hidden row of one could make the other's part fail."""
        return self.fill(
            "(NOT <<aimed:b>> OR <<late>>)",
            "(<<aimed>> AND <<late:b>> OR a.id = b.id)",
            "<<failing>> <<sign>> b.id",
            "<<aimed:b>> AND b.id <<sign>> 1 / (a.id - a.id)",
            "<<aimed:b>> AND a.small = b.small AND a.small = (SELECT k FROM others)",
            "<<failing>> + <<failing:b>> > 0",
            "<<test>> AND <<test:b>>",
        )

    def test(self, alias):
        return self.fill(
            *["<<comparison>>"] * 4,
            "<<match>>",
            "<<failing>> >= 0",
            "<<failing>> IS NOT NULL",
            "@.id = <<failing>>",
            "(NOT <<aimed>> OR <<late>>)",
            "(NOT <<aimed>> OR <<comparison>>)",
            "(<<aimed>> AND <<late>>)",
            "<<failing>> IN (SELECT k FROM others)",
            "EXISTS (SELECT FROM others WHERE k = <<failing>>)",
            "NOT EXISTS (SELECT FROM <<source>> z WHERE z.id = @.id AND <<comparison:z>>)",
            "CASE WHEN <<aimed>> THEN <<late>> ELSE true END",
            "(@.id, @.serial_no) > (<<number>>, <<number>>)",
            "(@.worth, @.id) IN ((<<number>>, 1), (<<number>>, 2))",
            "(@.id, @.worth) IN (SELECT k, <<number>> FROM others)",
            "(@.title, <<failing>>) >= ('1', 0)",
            "<<aimed>> AND @.sent <<sign>> now() + interval '<<years>> years'",
            "<<exists>>",
            "<<aimed>> AND @.id <<sign>> (SELECT <<single>> FROM <<source>> z)",
            "<<aimed>> AND <<exists>>",
            "<<aimed>> AND @.price <<sign>> (SELECT z.price FROM <<source>> z WHERE <<comparison:z>>)",
            alias=alias,
        )

    def where(self, alias):
        return self.fill(
            "<<test>>", "<<test>>", "<<test>> AND <<test>>", "<<test>> AND @.id < 8", alias=alias
        )

    def read(self, _):
        return self.fill(
            *["SELECT a.id, a.title FROM <<source>> a WHERE <<where>>"] * 5,
            "SELECT a.id, b.id FROM <<source>> a <<join>> <<source>> b ON a.id = b.id AND <<test:b>> WHERE <<test>>",
            *[
                "SELECT a.id, b.id FROM <<source>> a <<join>> <<source>> b ON a.id <= b.id WHERE <<pair>>"
            ]
            * 2,
            *[
                "SELECT a.id, b.id FROM <<source>> a <<join>> <<source>> b ON a.id = b.id AND <<pair>>"
            ]
            * 2,
            "SELECT a.id, b.id FROM <<source>> a FULL JOIN <<source>> b ON a.id = b.id WHERE <<pair>>",
            "SELECT a.id, b.id FROM <<source>> a, LATERAL (SELECT * FROM <<source>> b WHERE <<pair>>) b",
            "WITH s AS NOT MATERIALIZED (SELECT * FROM <<source>> c) SELECT a.id, b.id FROM s a, s b WHERE <<pair>>",
            "SELECT id, 1 FROM (SELECT c.* FROM others <<join>> <<source>> c ON c.id = k) a WHERE <<where>>",
            "SELECT id, 1 FROM (SELECT id FROM <<source>> a WHERE <<where>> ORDER BY id LIMIT 2) s",
            "SELECT k, 1 FROM others LEFT JOIN (SELECT (SELECT k FROM others) AS x FROM <<source>> a WHERE <<aimed>>) s ON true WHERE x > 0",
            "SELECT k, 1 FROM others WHERE k = 0 OR EXISTS (SELECT FROM <<source>> a WHERE a.id = k AND <<test>>)",
            "SELECT a.id, k FROM others <<join>> <<source>> a ON a.id = k AND <<where>>",
            "SELECT a.id, k FROM others FULL JOIN <<source>> a ON k = <<failing>>",
            "SELECT a.id, 1 FROM <<source>> a JOIN (SELECT id, worth::float8 FROM <<source>> c) b USING (worth)",
            "SELECT id, x FROM (SELECT a.id, <<failing>> AS x FROM <<source>> a) s WHERE x >= 0",
            "WITH s AS (SELECT * FROM <<source>> c) SELECT id, 1 FROM s a WHERE <<where>>",
            "WITH s AS MATERIALIZED (SELECT * FROM <<source>> c) SELECT id, 1 FROM s a WHERE <<where>>",
            "SELECT id, 1 FROM (SELECT * FROM <<source>> b UNION ALL SELECT * FROM <<source>> c) a WHERE <<where>>",
            "SELECT x, 1 FROM (SELECT worth AS x FROM <<source>> b UNION ALL SELECT 1::float8) s WHERE x > 0",
            "SELECT id, 1 FROM (SELECT * FROM <<source>> b OFFSET 0) a WHERE <<where>>",
            "SELECT x, count(*) FROM (SELECT <<failing>> AS x FROM <<source>> a) s GROUP BY x HAVING x >= 0",
            "SELECT title, count(*) FROM <<source>> a GROUP BY title, code HAVING <<match>>",
            "SELECT count(*), max(<<failing>>) FROM <<source>> a",
            "SELECT min(serial_no::int), max(id) FROM <<source>> a",
            "SELECT x, r FROM (SELECT <<failing>> AS x, rank() OVER (PARTITION BY title) r, title FROM <<source>> a) s WHERE title::int > 0",
            "SELECT a.id, g FROM <<source>> a, generate_series(1, <<failing>>, 100) g",
            "SELECT a.id, x FROM <<source>> a, LATERAL (SELECT <<failing>> AS x WHERE <<test>>) s",
            "SELECT a.id, x FROM <<source>> a, LATERAL (VALUES (<<failing>>)) s (x) WHERE x >= 0",
            "SELECT k, k IN (SELECT <<failing>> FROM <<source>> a) FROM others",
            "SELECT k, n FROM others WHERE k IN (SELECT <<failing>> FROM <<source>> a)",
            "SELECT k, n FROM others WHERE k::oid IN (SELECT serial_no FROM <<source>> a)",
            "SELECT k, (SELECT count(*) FROM <<source>> a WHERE a.id = k AND <<test>>) FROM others",
            "SELECT id, 1 FROM <<table>> a TABLESAMPLE bernoulli (100) WHERE <<where>>",
            "SELECT id, 1 FROM <<source>> a, failing WHERE NOT <<aimed>> OR fails IS NULL",
            "SELECT id, 1 FROM <<source>> a, restless WHERE <<aimed>>",
            "SELECT id, 1 FROM <<source>> a, (SELECT (SELECT k FROM others) AS x) s WHERE <<aimed>> AND a.price * 2 > x",
            "SELECT id, 1 FROM <<source>> a, others o WHERE <<aimed>> AND a.price >= o.n AND a.id = o.k AND <<unhidden>>",
            "SELECT id, 1 FROM <<source>> a, others o WHERE <<aimed>> AND <<tie>> AND <<unhidden>>",
            "SELECT k, 1 FROM others WHERE NOT EXISTS (SELECT FROM <<source>> a WHERE a.small = k AND <<aimed>> AND a.id > (SELECT k FROM others))",
            "SELECT k, id FROM others LEFT JOIN (SELECT * FROM <<source>> a WHERE <<where>>) s ON s.small = k",
            "SELECT id, 1 FROM <<source>> a, even o WHERE <<aimed>> AND a.small = o.n AND <<unhidden>>",
            "SELECT id, 1 FROM <<source>> a LEFT JOIN (SELECT (SELECT k FROM others) AS x) s ON true WHERE <<aimed>> AND x IS NULL",
            "SELECT id, 1 FROM <<source>> a, others o WHERE <<aimed>> AND a.small = o.n AND o.n = (SELECT k FROM others)",
        )

    def write(self, _):
        return self.fill(
            *["UPDATE <<table>> a SET price = price + 1 WHERE <<where>> RETURNING id"] * 2,
            "UPDATE <<table>> a SET price = <<failing>> WHERE <<comparison>>",
            "UPDATE <<table>> a SET price = <<failing>>",
            "UPDATE <<table>> a SET price = 1 FROM <<source>> b WHERE a.id = b.id AND <<test:b>> AND <<test>>",
            *["UPDATE <<table>> a SET price = 1 FROM <<source>> b WHERE a.id = b.id AND <<pair>>"]
            * 2,
            "DELETE FROM <<table>> a USING <<source>> b WHERE a.id <= b.id AND <<aimed:b>> AND b.id IN (SELECT 1 / n FROM others) AND <<test>>",
            "UPDATE <<table>> a SET price = 1 FROM restless WHERE <<aimed>>",
            "UPDATE <<table>> a SET price = 1 FROM others o JOIN others p ON o.n = 1 / (p.k - p.k) WHERE <<aimed>> AND a.small = o.n",
            "UPDATE <<table>> a SET price = g FROM others, generate_series(k, 2) g WHERE a.id = g AND <<test>>",
            "UPDATE others SET n = 1 FROM <<source>> a WHERE a.id = k AND <<where>>",
            "DELETE FROM <<table>> a WHERE <<where>>",
            "DELETE FROM <<table>> a USING (SELECT <<failing:b>> AS x FROM <<source>> b) s WHERE a.id = x",
            "DELETE FROM <<table>> a USING (SELECT n FROM others WHERE n = (SELECT k FROM others)) s WHERE <<aimed>> AND a.small = s.n",
            "INSERT INTO ledger SELECT <<failing>> FROM <<source>> a",
            "INSERT INTO scratch SELECT serial_no FROM <<source>> a WHERE <<where>>",
            "INSERT INTO others SELECT id, 1 FROM <<source>> a WHERE <<where>> ON CONFLICT (k) DO UPDATE SET n = 2",
            "MERGE INTO <<table>> a USING others ON a.id = k AND <<test>> WHEN MATCHED THEN UPDATE SET price = 1",
            "MERGE INTO <<table>> a USING others ON a.id = k WHEN MATCHED AND <<test>> THEN DELETE WHEN NOT MATCHED THEN INSERT (id) VALUES (k)",
            "MERGE INTO others USING <<source>> a ON k = a.id AND <<test>> WHEN MATCHED THEN DELETE",
            "WITH w AS (DELETE FROM <<table>> a WHERE <<test>> RETURNING *) SELECT count(*) FROM w b WHERE <<test:b>>",
        )


def generate(seed):
    generator = Generator(seed)
    generator.statement.sql = generator.fill(*["<<read>> ORDER BY 1, 2"] * 2, "<<write>>")
    return generator.statement
