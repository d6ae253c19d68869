"""The plain values of a table's columns, as SQL. `sources.Cells` is the same for frames."""

from collections.abc import Iterable

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds.date import DateColumn
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.preparing.sources import Source, SourceKind


class SqlCells:
    def __init__(self, sources: Iterable[Source], dialect: Dialect) -> None:
        self.dialect = dialect
        self._sources = {source.name: source for source in sources}

    def kind(self, name: str) -> SourceKind | None:
        source = self._sources.get(name)
        return source.kind if source else None

    def __getitem__(self, name: str) -> str:
        source = self._sources.get(name)
        if source is None:  # an earlier step added it
            return self.dialect.identifier(name)
        if source.kind == "number":
            return NumberColumn(name, spelling=source.spelling).sql_number(self.dialect)
        if source.kind == "date":
            return DateColumn(name, spelling=source.spelling).sql_moment(self.dialect)

        text = self._text(name)
        cases = []
        for level, cells in source.cells_by_level.items():
            result = "NULL" if level is None else self.dialect.text(level)
            cases.append(f"WHEN {text} IN ({self.texts(cells)}) THEN {result}")
        return f"CASE {' '.join(cases)} ELSE {text} END"

    def identifiers(self, name: str) -> str:
        source = self._sources[name]
        text = self._text(name)
        cell = text if source.kind == "text" else self.dialect.identifier(name)
        return f"CASE WHEN {text} NOT IN ({self.texts(source.no_identifier)}) THEN {cell} END"

    def days(self, name: str) -> str:
        """A date column as days since 1970."""
        moment = self[name]
        if self.dialect.name == "sqlite":
            return f"CAST(julianday(date({moment})) - 2440587.5 AS INTEGER)"
        if self.dialect.name != "spark":
            return f"(CAST({moment} AS DATE) - DATE '1970-01-01')"
        if self._sources[name].spelling.zoned:
            return f"floor(unix_seconds({moment}) / 86400)"
        return f"datediff(CAST({moment} AS DATE), DATE '1970-01-01')"

    def texts(self, texts: Iterable[str]) -> str:
        return ", ".join(map(self.dialect.text, dict.fromkeys(texts)))

    def _text(self, name: str) -> str:
        return f"TRIM(CAST({self.dialect.identifier(name)} AS {self.dialect.text_type}))"
