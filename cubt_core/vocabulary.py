"""The words that arguments may take. This imports nothing, so that `cubt --help` is quick."""

METHODS = ("adaptive", "paper")
SCALES = ("auto", "none", "standard", "robust", "log")
DIALECTS = {"duckdb": "DuckDB", "sqlite": "SQLite", "postgres": "PostgreSQL", "spark": "Spark"}
WHITESPACE = " "
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", WHITESPACE: "spaces"}


class DataError(ValueError):
    """The data or a setting cannot be used. The message says what is wrong and what to do."""
