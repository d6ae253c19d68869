"""Random formulas on the rows of `step_oracle`, each with a plain function that gives its value for one row."""

import datetime
import operator
from decimal import ROUND_HALF_UP, Decimal

DAY = datetime.date(2000, 6, 1)


def strict(function, *parts):
    """A missing value makes the result missing."""

    def value(row):
        values = [part(row) for part in parts]
        return None if None in values else function(*values)

    return value


def present(function, *parts):
    def value(row):
        values = [part(row) for part in parts if part(row) is not None]
        return function(values) if values else None

    return value


def three_valued(deciding, *parts):
    def value(row):
        values = [part(row) for part in parts]
        return deciding if deciding in values else None if None in values else not deciding

    return value


def rounded(value, decimals):
    shown = Decimal(f"{value:.15g}")  # as a spreadsheet shows it
    return float(shown.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP))


def day_of(moment):
    return datetime.date(moment.year, moment.month, moment.day)


class Formulas:
    """Each method gives a formula's text and its function. `numbers` are the columns of numbers."""

    def __init__(self, rng, numbers):
        self.rng, self.numbers = rng, numbers

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chosen(self, make, depth):
        (test, is_met), (one, first), (other, second) = self.test(depth - 1), make(depth - 1), make(depth - 1)
        return self.pick(
            [
                (f"IF({test}, {one}, {other})", lambda row: first(row) if is_met(row) else second(row)),
                (f"if({test}; {one})", lambda row: first(row) if is_met(row) else None),
                (f"COALESCE({one}, {other})", present(lambda values: values[0], first, second)),
            ]
        )

    def number(self, depth):
        if depth <= 0:
            name, constant = self.pick(self.numbers), self.pick([0, 1, 3, 0.1, 2.5, 49])
            column = (f"[{name}]", strict(float, operator.itemgetter(name)))
            return self.pick([column, column, (str(constant), lambda row: float(constant))])
        (one, first), (other, second) = self.number(depth - 1), self.number(self.rng.integers(depth))
        (date, moment), (test, is_met) = self.date(depth - 1), self.test(depth - 2)
        decimals, part = self.pick([-1, 0, 1, 2]), self.pick(["year", "month", "day"])
        return self.pick(
            [
                (f"({one} + {other})", strict(operator.add, first, second)),
                (f"({one} - {other} - 1)", strict(lambda a, b: a - b - 1, first, second)),
                (f"({one} + {other} * 0.1)", strict(lambda a, b: a + b * 0.1, first, second)),
                (f"({one} / {other})", strict(lambda a, b: a / b if b else None, first, second)),
                (f"({one} / 49 * {other})", strict(lambda a, b: a / 49 * b, first, second)),
                (f"-ABS({one})", strict(lambda a: -abs(a), first)),
                (f"ROUND({one}, {decimals})", strict(lambda a: rounded(a, decimals), first)),
                (f"LEAST({one}, {other})", present(min, first, second)),
                (f"MAX({one}, {other})", present(max, first, second)),
                (f"({one} * ({test}))", strict(operator.mul, first, is_met)),
                (f"{part}({date})", strict(lambda day: float(getattr(day, part)), moment)),
                (f"WEEKDAY({date})", strict(lambda day: float(day.isoweekday()), moment)),
                ("HOUR([day])", strict(lambda day: float(day.hour), operator.itemgetter("day"))),
                (f"DAYS({date}, '{DAY}')", strict(lambda day: float((day - DAY).days), moment)),
                (f"({date} - [joined])", strict(lambda a, b: float((a - b).days), moment, lambda row: row["joined"])),
                self.chosen(self.number, depth),
            ]
        )

    def date(self, depth):
        day, joined = (strict(day_of, operator.itemgetter(name)) for name in ("day", "joined"))
        options = [("[day]", day), ("[joined]", joined)]
        if depth > 0:
            options += [("GREATEST([day], [joined])", present(max, day, joined)), self.chosen(self.date, 1)]
        return self.pick(options)

    def text(self, depth):
        options = [("[kind]", lambda row: row["kind"]), ("'it''s'", lambda row: "it's"), ('"Tea"', lambda row: "Tea")]
        return self.chosen(self.text, depth) if depth > 0 else self.pick(options)

    def test(self, depth):
        kind = operator.itemgetter("kind")
        if depth <= 0:
            return self.pick(
                [
                    ("[gift]", lambda row: row["gift"]),
                    ("[kind] <> 'Tea'", strict(lambda cell: cell != "Tea", kind)),
                    ("[kind] NOT IN ('Tea', 'O''Neil')", strict(lambda cell: cell not in ("Tea", "O'Neil"), kind)),
                    ("[qty] IN (-1, 2)", strict(lambda cell: cell in (-1, 2), operator.itemgetter("qty"))),
                    (f"[day] >= '{DAY}'", strict(lambda day: day_of(day) >= DAY, operator.itemgetter("day"))),
                ]
            )
        (one, first), (other, second) = self.test(depth - 1), self.test(depth - 1)
        number, value = self.number(depth - 1)
        return self.pick(
            [
                (f"({one} AND {other})", three_valued(False, first, second)),
                (f"OR({one}, {other})", three_valued(True, first, second)),
                (f"(NOT {one})", strict(operator.not_, first)),
                (f"{number} > 1.234", strict(lambda a: a > 1.234, value)),
                (f"ISBLANK({number})", lambda row: value(row) is None),
            ]
        )

    def any_with_a_column(self, kind=None):
        while True:
            text, function = (kind or self.pick([self.number, self.number, self.test, self.text]))(3)
            if "[" in text:
                return text, function
