"""The flags of each command."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from cubt_core.vocabulary import DIALECTS, METHODS, SCALES, SEPARATORS, DataError, __version__

_LABELS_HELP = "the table with a cluster column: .xlsx, .parquet, or else CSV"
_LINES_HELP = "after a roll-up or a pivot: the file's own rows, each with its cluster"
_FIGURE_HELP = "with --per: the sum, mean, min, max or distinct count of a column, such as mean:Discount"
_JOIN_HELP = "look up columns in this file, or in this sheet or member of FILE"
_AS_OF_HELP = "count days back from this, such as 2020-12-31; default: the latest date"


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: object, **options: object) -> None:
        # Abbreviations would stop working whenever a flag is added.
        super().__init__(*args, allow_abbrev=False, **options)  # type: ignore[arg-type, misc]

    def error(self, message: str) -> NoReturn:
        raise DataError(f"{message}. See `{self.prog} --help`.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="cubt", description="Clusters you can read: a few plain rules on your own columns.")
    top.add_argument("--version", action="version", version=f"cubt {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    _add_app_arguments(commands.add_parser("app", help="start the app"))
    _add_fit_arguments(commands.add_parser("fit", help="cluster a table and print the rules"))
    _add_predict_arguments(commands.add_parser("predict", help="label a file with a saved model"))
    return top


def _add_app_arguments(app: argparse.ArgumentParser) -> None:
    app.add_argument("file", nargs="?", type=Path, help="a table to open; everyone who reaches the app sees it")
    app.add_argument("--port", type=int, help="default: 8501, or the next free one")
    app.add_argument("--address", help="where to listen; default: 127.0.0.1, this machine only")


def _add_fit_arguments(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", type=Path, help="text, Excel, Parquet, JSON, ARFF, Stata or SPSS; may be zipped")
    _add_settings(fit.add_argument_group("clustering"))

    columns = fit.add_argument_group("columns")
    columns.add_argument("--columns", nargs="+", metavar="NAME", help="cluster these, not the guessed ones")
    columns.add_argument("--ignore", nargs="+", default=[], metavar="NAME", help="leave these out")
    columns.add_argument("--categories", nargs="+", default=[], metavar="NAME", help="these numbers are codes")
    columns.add_argument("--known", metavar="NAME", help="set aside as an outcome or as known labels, to compare with")

    columns.add_argument("--row-weight", metavar="NAME", help="how much each row counts, such as a survey's weight")
    _add_steps(fit.add_argument_group("preparing the table"))
    fit.add_argument("--like", type=Path, metavar="MODEL", help="fit with a saved model's choices, and keep its names")
    _add_reading(fit.add_argument_group("reading (guessed unless given)"))

    outputs = fit.add_argument_group("files to write")
    outputs.add_argument("--labels", type=Path, metavar="OUT", help=_LABELS_HELP)
    outputs.add_argument("--line-labels", type=Path, metavar="OUT", help=_LINES_HELP)
    outputs.add_argument("--model", type=Path, metavar="OUT", help="the model as JSON, for `cubt predict`")
    outputs.add_argument("--report", type=Path, metavar="OUT", help="one HTML file that opens offline")
    outputs.add_argument(
        "--workbook", type=Path, metavar="OUT", help="an .xlsx file: Summary, Profiles, Rows and Classify"
    )
    outputs.add_argument("--title", metavar="TEXT", help="of the report and the workbook")
    outputs.add_argument("--rules", type=Path, metavar="OUT", help="the rules: a table if OUT ends in .csv, else text")
    outputs.add_argument("--tree", type=Path, metavar="OUT", help="the tree: DOT if OUT ends in .dot or .gv, else SVG")
    outputs.add_argument("--python", type=Path, metavar="OUT", help="code that reproduces this result")
    outputs.add_argument("--sql", type=Path, metavar="OUT", help="SQL that gives the cluster")
    outputs.add_argument("--dialect", choices=DIALECTS, default="duckdb", help="of --sql; default: duckdb")


def _add_predict_arguments(predict: argparse.ArgumentParser) -> None:
    predict.add_argument("model", type=Path, help="a file from `cubt fit --model` or the Export page")
    predict.add_argument("file", type=Path, help="text and Parquet are streamed, and may be of any length")
    predict.add_argument("--labels", type=Path, metavar="OUT", required=True, help=_LABELS_HELP)
    predict.add_argument("--line-labels", type=Path, metavar="OUT", help=_LINES_HELP)
    predict.add_argument(
        "--join", nargs="+", action="extend", metavar="TABLE", help="the files that the model looks up"
    )
    predict.add_argument("--keep", nargs="+", metavar="TEST", help='in place of the model\'s own, such as "Year=2021"')
    predict.add_argument("--as-of", metavar="DATE", help="count days back from this date, and not as the model did")
    predict.add_argument("--since", type=Path, metavar="FILE", help="an earlier log or its labels, to show who moved")
    _add_reading(predict.add_argument_group("reading (guessed unless given)"))


def _add_steps(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--suggested", action="store_true", help="take what the app would offer; any other flag overrules it")
    add("--join", nargs="+", action="extend", metavar="TABLE", help=_JOIN_HELP)
    add(
        "--on",
        nargs="+",
        action="extend",
        metavar="KEY[=KEY]",
        help="the keys of --join, in its order; default: guessed",
    )
    add("--compute", nargs="+", action="extend", metavar="NAME=FORMULA", help='such as "revenue=[Quantity] * [Price]"')
    add("--keep", nargs="+", action="extend", metavar="TEST", help='only some rows, such as "Year=2015" "orders>1"')
    add("--days-ago", nargs="+", metavar="NAME", help="cluster these dates as days ago")
    add("--split", nargs="+", metavar="NAME", help="tick-all answers, to split into yes/no columns; default: guessed")
    add("--per", metavar="NAME", help="roll a log up to one row for each value of this, such as a customer")
    add("--date", metavar="NAME", help="with --per: the date of each row; default: guessed")
    add("--amount", nargs="+", metavar="NAME", help="with --per: what to add up, or two to multiply; default: guessed")
    add("--order", metavar="NAME", help="with --per: the order number; default: each row is an order")
    add("--once-per-order", action="store_true", help="with --per: the amount is the order's, and its lines repeat it")
    add("--negative", nargs="+", action="extend", metavar="NAME=LEVEL", help="with --per: these rows are refunds")
    add("--rate", nargs="+", action="extend", metavar="CURRENCY=X", help="with --per: its worth, such as JPY=0.006")
    add("--any-case", action="store_true", help="with --per: identifiers that differ only in case are one")
    add("--mix", metavar="NAME", help="with --per: a category, whose main levels each get a share")
    add("--figure", nargs="+", action="extend", metavar="KIND:NAME", help=_FIGURE_HELP)
    add("--as-of", metavar="DATE", help=_AS_OF_HELP)
    add("--pivot", nargs=2, metavar=("NAMES", "VALUES"), help="with --per: a column of VALUES for each of NAMES")
    add("--absent-is-zero", action="store_true", help="with --pivot: a cell without a row is 0, and not missing")


def _add_settings(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--clusters", dest="n_clusters", type=int, metavar="K", help="default: chosen for you")
    add("--method", choices=METHODS, help="default: adaptive")
    add("--minsize", type=int, metavar="N", help="a box of the tree with fewer rows is not split")
    add("--mindev", type=float, metavar="X", help="a split must remove this share of the table's variation")
    add("--delta", type=float, metavar="X", help="share of rows that compares two groups; default: 1 (paper: 0.2)")
    add("--epsilon", type=float, metavar="X", help="undo a split whose sides are at most this far apart; default: 0")
    add("--eta", type=float, metavar="X", help="stop joining at this height")
    add("--eta-quantile", type=float, metavar="Q", help="set eta to this quantile of its possible values")
    add("--scale", choices=SCALES, help="default: auto, or none with --method paper")
    add("--max-rules", type=int, metavar="N", help="use at most this many rules (adaptive)")
    add("--min-share", type=float, metavar="S", help="no cluster is smaller, such as 0.05 (adaptive)")
    add("--aim", type=float, metavar="A", help="lean towards the outcome of --known, from 0 to 1; try 0.5 (adaptive)")
    add("--weight", dest="weights", type=_weight, nargs="+", action="extend", metavar="NAME=W", help="such as Age=2")
    add("--seed", dest="random_state", type=int, metavar="N", help="for the sample of a large table")


def _weight(text: str) -> tuple[str, float]:
    name, _, weight = text.rpartition("=")
    if name:
        with suppress(ValueError):
            return name, float(weight)
    raise argparse.ArgumentTypeError(f"expected NAME=W, such as Age=2; got {text!r}")


def _separator(text: str) -> str:
    """A separator may be given by its name, and a tab also as a backslash and a t."""
    by_name = {name: character for character, name in SEPARATORS.items()}
    by_name[r"\t"] = "\t"
    return by_name.get(text, text)


def _add_reading(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--encoding", help="such as utf-8 or cp1252")
    add("--separator", type=_separator, help=f"one character, or {', '.join(SEPARATORS.values())}")
    add("--decimal", metavar="MARK", help=". or , for numbers such as 1,234 that read both ways")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 for no header")
    add("--last-row", type=int, metavar="N", help="counted from 1")
    add("--sheet", metavar="NAME", help="of a workbook, or a table in a zip file")
    add("--day-first", action=argparse.BooleanOptionalAction, help="for dates such as 03/04/2020")
    add("--missing", nargs="+", metavar="V", help="values that mean no answer: 999, or age=999")
    add("--skip-hidden", action="store_true", default=None, help="leave out the rows that a workbook hides")
    add("--transpose", action="store_true", default=None, help="the things to cluster are in the columns")
