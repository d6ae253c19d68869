"""The text of a formula: its grammar, its limits, and errors that point at their place."""

from functools import cache, lru_cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from cubt_core.common import DataError, quote

MAX_LENGTH = 4_000  # characters
MAX_DEPTH = 16  # operations within each other. SQLite and spreadsheets cannot nest many more.
MAX_VALUES = 100  # in one sum, product or function. SQLite takes 127.
TOO_DEEP = f"More than {MAX_DEPTH} operations stand within each other. Compute a part as a column of its own."

_GRAMMAR = r"""
start: "="? any_of
?any_of: all_of (_OR all_of)*
?all_of: negation (_AND negation)*
?negation: comparison | _NOT negation -> opposite
?comparison: sum
    | sum COMPARISON sum
    | sum _IN "(" _arguments ")" -> among
    | sum _NOT _IN "(" _arguments ")" -> not_among
?sum: product (PLUS_OR_MINUS product)*
?product: factor (TIMES_OR_OVER factor)*
?factor: PLUS_OR_MINUS factor -> signed
    | NUMBER | TEXT | COLUMN | WORD
    | WORD "(" _arguments? ")" -> call
    | "(" any_of ")"
_arguments: any_of (("," | ";") any_of)*

_OR.2: /or\b/i
_AND.2: /and\b/i
_NOT.2: /not\b/i
_IN.2: /in\b/i
COMPARISON: /<=|>=|<>|!=|==|[=<>≤≥≠]/
PLUS_OR_MINUS: /[-+−]/
TIMES_OR_OVER: /[*×\/÷]/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
TEXT: /'([^']|'')*'|"([^"]|"")*"/
COLUMN: /\[([^\]]|\]\])+\]/
WORD: /[^\W\d]\w*/
%ignore /\s+/
"""

Syntax = Tree[Token] | Token


class FormulaError(DataError):
    def __init__(self, formula: str, place: Syntax | int, problem: str) -> None:
        if isinstance(place, Tree):
            place = place.meta.start_pos
        self.position = (place.start_pos or 0) if isinstance(place, Token) else place
        self.problem = problem
        rest = formula[self.position : self.position + 30]
        where = f"at character {self.position + 1}, {quote(rest)}" if rest.strip() else "at its end"
        super().__init__(f"The formula has a fault {where}. {problem}")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


@lru_cache(maxsize=256)
def parsed_formula(formula: str) -> Tree[Token]:
    if len(formula) > MAX_LENGTH:
        raise FormulaError(formula, MAX_LENGTH, f"It is longer than {MAX_LENGTH:,} characters.")
    for position, character in enumerate(formula):
        if character == "\0" or "\ud800" <= character <= "\udfff":  # no database takes these
            raise FormulaError(formula[:position] + "?", position, "This is no character of a text.")
    try:
        tree = _parser().parse(formula)
    except UnexpectedCharacters as error:
        problem = f"{quote(error.char)} has no meaning in a formula."
        if error.char in "['\"":
            problem = f"This {error.char} is never closed."
        raise FormulaError(formula, error.pos_in_stream or 0, problem) from None
    except UnexpectedToken as error:
        if error.token.type != "$END":
            problem = "This cannot stand here. Columns are written as [Price], and text as 'Paid'."
            raise FormulaError(formula, error.token, problem) from None
        lack = "a value" if "NUMBER" in error.expected else "a closing bracket"
        raise FormulaError(formula, len(formula), f"It needs {lack} here.") from None

    for part in tree.iter_subtrees():
        n_values = (len(part.children) + 1) // 2 if part.data in ("sum", "product") else len(part.children)
        if n_values > MAX_VALUES and part.data not in ("among", "not_among"):
            raise FormulaError(formula, part, f"More than {MAX_VALUES} values stand side by side.")

    # The parser needs no recursion, but all that follows does.
    level = [tree]
    for _ in range(MAX_DEPTH + 1):
        level = [child for parent in level for child in parent.children if isinstance(child, Tree)]
    if level:
        raise FormulaError(formula, level[0], TOO_DEEP)
    return tree


def content_of(token: Token) -> str:
    """Gives a column's name or a text without its brackets or quotes. Inside, the closing one is doubled."""
    closing = token[-1]
    return token[1:-1].replace(closing * 2, closing)


def as_column(name: str) -> str:
    return f"[{name.replace(']', ']]')}]"


def as_literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _is(kind: str, syntax: Syntax) -> bool:
    return isinstance(syntax, Token) and syntax.type == kind


def columns_in(formula: str) -> list[Token]:
    return list(parsed_formula(formula).scan_values(lambda token: _is("COLUMN", token)))


def levels_in(formula: str) -> list[tuple[Token, Token]]:
    """Pairs each text that is compared with a column with that column."""
    pairs = []
    for tree in parsed_formula(formula).iter_subtrees_topdown():
        if tree.data in ("comparison", "among", "not_among"):
            tokens = [child for child in tree.children if isinstance(child, Token)]
            columns = [token for token in tokens if _is("COLUMN", token)]
            pairs += [(column, text) for column in columns[:1] for text in tokens if _is("TEXT", text)]
    return pairs


def with_replaced(formula: str, replacements: list[tuple[Token, str]]) -> str:
    for token, text in sorted(replacements, key=lambda pair: -(pair[0].start_pos or 0)):
        formula = formula[: token.start_pos] + text + formula[token.end_pos :]
    return formula
