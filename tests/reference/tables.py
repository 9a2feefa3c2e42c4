"""A table: its definition and its rows, each a dict."""

from dataclasses import dataclass, field

from reference.operators import OPERATORS, literal

NUMBERS = ["id", "a", "b", "c"]


@dataclass
class Table:
    name: str
    types: dict  # by column, in the table's order
    rows: list = field(default_factory=list)
    keyed: bool = False  # "id" is its primary key
    not_null: list = field(default_factory=list)
    defaults: dict = field(default_factory=dict)
    generated: bool = False  # "c" is a + b

    def definition(self):
        def column(name, type_name):
            text = f"{name} {type_name}{' PRIMARY KEY' * (self.keyed and name == 'id')}"
            text += " NOT NULL" * (name in self.not_null)
            text += f" DEFAULT {self.defaults[name]}" if name in self.defaults else ""
            return text + " GENERATED ALWAYS AS (a + b) STORED" * (self.generated and name == "c")

        return f"CREATE TABLE {self.name} ({', '.join(column(*c) for c in self.types.items())})"

    def filling(self):
        """Return a list with the INSERT that fills the table, or an empty list if it has no rows."""
        names = [name for name in self.types if not (self.generated and name == "c")]
        rows = ", ".join(f"({', '.join(literal(row[n]) for n in names)})" for row in self.rows)
        return [f"INSERT INTO {self.name} ({', '.join(names)}) VALUES {rows}"] if rows else []

    def as_stored(self, given):
        row = dict.fromkeys(self.types) | self.defaults | given
        return row | {"c": OPERATORS["({} + {})"](row["a"], row["b"])} if self.generated else row
