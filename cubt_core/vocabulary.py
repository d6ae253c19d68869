"""The release's number, and the words that arguments may take. This imports nothing, so that `cubt --help` is quick."""

__version__ = "0.3.0"  # the one source, which pyproject.toml reads too

METHODS = ("adaptive", "paper")
SCALES = ("auto", "none", "standard", "robust", "log")
DIALECTS = {"duckdb": "DuckDB", "sqlite": "SQLite", "postgres": "PostgreSQL", "spark": "Spark"}
WHITESPACE = " "
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", WHITESPACE: "spaces"}


class DataError(ValueError):
    """The data, a setting or a model file cannot be used. The message says what is wrong and what to do.

    Examples
    --------
    >>> from cubt_core import read_table
    >>> try:
    ...     read_table("absent.csv")
    ... except DataError as error:
    ...     print("absent.csv" in str(error))
    True
    """
