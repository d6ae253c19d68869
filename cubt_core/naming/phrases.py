"""What can truly be said of a cluster in one column, in a few words: "high income", "no children", "two year contract".

A phrase is true if it holds for three quarters of the cluster's rows. High and low mean above and below the table's
median. A cluster is only "fairly high" if another is clearly higher.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cubt_core.columns.kinds.base import Condition
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.row_weights import median
from cubt_core.columns.wording import key_words
from cubt_core.common import Bools, Floats
from cubt_core.profiles.answers import Answers, middle_ranks

MOST = 0.75  # of a cluster's rows, for which a phrase must hold
NEARLY_ALL = 0.9  # the same for a phrase that names one exact number
_CLEARLY_HIGHER = 0.04  # of the table's rows lie between two clusters' medians
_CLEARLY_LARGER = 0.1  # and they differ by this share of their size, or of the span of all clusters' medians
_MAX_CELLS = 20_000
_FEW_VALUES = 4  # a count with no more, such as of children, reads "with children"
_MAX_LEVEL_LENGTH = 24  # characters
_MAX_OPTION_LENGTH = 35

_ADJECTIVES = {  # by a pattern for the column's name: low, fairly low, fairly high and high
    r"(customer )?age|age of (respondent|customer).*": ("younger", "fairly young", "fairly old", "older"),
    r"year (of )?birth|birth ?year": ("older", "fairly old", "fairly young", "younger"),
    r"recency|days since last.*": ("recently active", "fairly recent", "less recent", "not active lately"),
    r"tenure|days since first.*": ("newer", "middle tenure", "established", "long-standing"),
}
_SCALE_WORDS = {  # by a pattern for a scale's highest answer: what its low and its high end are called
    r"agree": ("disagree on", "agree on"),
    r"always|often|daily|frequently": ("seldom", "often"),
    r"favou?r|satisf|important|excellent|good|likely": ("low rating of", "high rating of"),
}
# A yes/no column's name that takes "not" in place of "no": "is member", "seen ad", "churned".
_STATE = r"(?i)(is|seen|[a-z]+ed)\b"
# Columns whose levels are understood without the column's name.
_SELF_EXPLANATORY = "gender|sex|species|channel|segment|type|category|.* (flag|status|label)"
# Numbers that are places in a calendar, which nobody calls high or low.
_CALENDAR = r"((?!.*per ).* )?(month|weekday|hour|quarter)"
_TICKED = "marked|selected|checked|ticked|mentioned|chosen"
_NOT_TICKED = f"(not |un)({_TICKED})"


@dataclass(frozen=True)
class Phrase:
    qualifier: str  # such as "high"; empty where the subject says it all
    subject: str

    def __str__(self) -> str:
        return f"{self.qualifier} {self.subject}".strip()


class Phrases:
    """The phrases of one column."""

    def __init__(self, answers: Answers, subject: str) -> None:
        self._answers = answers
        self._column = answers.column
        self._subject = subject
        self._n_clusters = len(answers.sizes)

        # A sample will do for a large cluster. A small one keeps all of its rows.
        strides = answers.answered * self._n_clusters // _MAX_CELLS + 1
        kept: Bools | slice = slice(None)
        if strides.max() > 1:
            kept = np.random.default_rng(0).random(len(answers.cells)) * strides[answers.labels] < 1
        self._cells = answers.cells[kept]
        self._labels = answers.labels[kept]
        self._weights = strides[self._labels].astype(float)
        if answers.weights is not None:
            self._weights *= answers.weights[kept]

    def shares(self, holds: Bools) -> Floats:
        """By cluster: the share of its answers for which something holds. 0 where few of its rows answered."""
        meeting = np.bincount(self._labels, self._weights * holds, self._n_clusters)
        totals = np.bincount(self._labels, self._weights, self._n_clusters)
        return np.where(self._answers.is_telling, meeting / np.where(totals > 0, totals, 1), 0)

    @cached_property
    def in_words(self) -> list[Phrase | None]:
        """By cluster: the phrase that suits it, if any does."""
        answers = self._answers
        options = [(Phrase("", f"{self._subject} unanswered"), answers.answered < (1 - MOST) * answers.sizes)]
        if self._cells.size and answers.yes_level is not None:
            options += self._yes_or_no(answers.yes_level)
        elif self._cells.size and self._column.is_category:
            options += self._ticks() or self._levels()
        elif self._cells.size:
            options += self._numbers()

        phrases = []
        for cluster in range(self._n_clusters):
            phrases.append(next((phrase for phrase, is_true in options if is_true[cluster]), None))
        return phrases

    def of_condition(self, condition: Condition) -> tuple[Phrase, Floats]:
        """A rule's condition as a phrase, and by cluster the share of its rows that meet it."""
        if self._column.is_category:
            holds = np.isin(self._cells, list(condition.levels))
            return self._set_of_levels(sorted(condition.levels)), self.shares(holds)
        holds = (condition.low < self._cells) & (self._cells <= condition.high)
        return Phrase("", f"{self._subject} {self._bounds(condition)}"), self.shares(holds)

    @cached_property
    def _is_few_valued(self) -> bool:
        return self._column.whole and len(np.unique(self._cells)) <= _FEW_VALUES

    def _bounds(self, condition: Condition) -> str:
        show = self._column.readable
        low = condition.low
        high = condition.high
        if self._is_few_valued:
            values = np.unique(self._cells[(low < self._cells) & (self._cells <= high)])
            if 0 < len(values) <= 2:
                return " or ".join(map(show, values))
        if low == -math.inf:
            return show(high) if high == self._cells.min(initial=math.inf) else f"up to {show(high)}"
        if high == math.inf:
            return f"over {show(low)}"
        if self._column.whole:
            low += 1
        return show(high) if low == high else f"{show(low)} to {show(high)}"

    # Each of the following gives phrases, the best first, with the clusters of which they are true.

    def _yes_or_no(self, yes_level: int) -> list[tuple[Phrase, Bools]]:
        subject = self._subject
        is_statement = len(self._column.name.split()) > 3 and not re.match(_STATE, subject)
        if subject.startswith("ever "):
            event = subject.removeprefix("ever ")
            yes, no = Phrase("", event), Phrase("", f"never {event}")
        elif is_statement or self._column.name.rstrip().endswith("?"):
            yes, no = Phrase("yes to", subject), Phrase("no to", subject)
        elif re.match(_STATE, subject):
            state = subject.removeprefix("is ")
            yes, no = Phrase("", state), Phrase("", f"not {state}")
        else:
            possession = subject.removeprefix("has ")
            yes, no = Phrase("with", possession), Phrase("no", possession)
        is_yes = self._cells == yes_level
        return [(yes, self.shares(is_yes) >= MOST), (no, self.shares(~is_yes) >= MOST)]

    def _ticks(self) -> list[tuple[Phrase, Bools]]:
        """For a survey's tick box, of whose two levels one says "Not selected". Nothing for any other column."""
        levels = [level.lower() for level in self._column.levels]
        if len(levels) != 2:
            return []
        for blank, ticked in ((0, 1), (1, 0)):
            if not re.fullmatch(_NOT_TICKED, levels[blank]):
                continue
            yes, no = Phrase("", self._subject), Phrase("", f"not {self._subject}")
            if not re.fullmatch(_TICKED, levels[ticked]):  # it holds the option's own words
                option = levels[ticked].removeprefix("yes, ")
                if len(option) > _MAX_OPTION_LENGTH:  # a part of it would be another option
                    option = self._subject
                yes, no = Phrase("", f"ticked {option}"), Phrase("", f"did not tick {option}")
            is_ticked = self._cells == ticked
            return [(yes, self.shares(is_ticked) >= MOST), (no, self.shares(~is_ticked) >= MOST)]
        return []

    def _levels(self) -> list[tuple[Phrase, Bools]]:
        column = self._column
        single = []
        for level in range(len(column.levels)):
            single.append((self._level(level), self.shares(self._cells == level) >= NEARLY_ALL))
        if not column.ordered:
            return single

        # A scale's ends are its own, whatever most people answer.
        middle = (column.n_levels - 1) / 2
        is_low = self.shares(self._cells < middle) >= MOST
        is_high = self.shares(self._cells > middle) >= MOST
        for pattern, (low, high) in _SCALE_WORDS.items():
            if re.search(pattern, column.levels[-1].lower()):
                return [(Phrase(low, self._subject), is_low), (Phrase(high, self._subject), is_high)]
        return [*single, *self._ranked(("low", "high"))]

    def _numbers(self) -> list[tuple[Phrase, Bools]]:
        column = self._column
        subject = self._subject
        ranked = self._ranked(column.low_and_high)
        for pattern, adjectives in _ADJECTIVES.items():
            if re.fullmatch(pattern, subject):
                return [(Phrase("", word), is_true) for word, (_, is_true) in zip(adjectives, ranked, strict=False)]
        if not isinstance(column, NumberColumn):
            return ranked

        cells = self._cells
        values = np.unique(cells)
        options = []
        if values[0] == 0:
            options.append((Phrase("no", subject), self.shares(cells == 0) >= NEARLY_ALL))
        if self._is_few_valued:
            if values[0] == 0:
                options.append((Phrase("with", subject), self.shares(cells > 0) >= NEARLY_ALL))
            for value in values:
                phrase = Phrase("", f"{subject} {column.readable(value)}")
                options.append((phrase, self.shares(cells == value) >= NEARLY_ALL))
        is_year = column.is_year(values[0]) and column.is_year(values[-1])
        is_code = self._is_few_valued and values[0] > 0  # such as regions 1 to 3
        if is_year or is_code or re.fullmatch(_CALENDAR, subject):
            return options

        if values[0] < 0 < column.fill:  # a loss is no low profit
            below_zero = self.shares(cells < 0)
            options.append((Phrase("negative", subject), below_zero >= MOST))
            options.append(
                (Phrase("low or negative", subject), (ranked[0][1] | ranked[1][1]) & (below_zero > 1 - MOST))
            )
        return [*options, *ranked]

    def _ranked(self, low_and_high: tuple[str, str]) -> list[tuple[Phrase, Bools]]:
        """Low, fairly low, fairly high, high and mid."""
        ranks = self._ranks
        is_below = self._is_clearly_below
        has_higher = is_below.any(axis=1)
        has_lower = is_below.any(axis=0)

        is_low = (self.shares(ranks < 0.5) >= MOST) & has_higher
        is_high = (self.shares(ranks > 0.5) >= MOST) & has_lower
        is_mid = (self.shares(np.abs(ranks - 0.5) < 0.3) >= MOST) & has_lower & has_higher
        low, high = low_and_high
        truths = {
            low: is_low & ~has_lower,
            f"fairly {low}": is_low & has_lower,
            f"fairly {high}": is_high & has_higher,
            high: is_high & ~has_higher,
            "mid": is_mid,
        }
        return [(Phrase(qualifier, self._subject), is_true) for qualifier, is_true in truths.items()]

    @cached_property
    def _ranks(self) -> Floats:
        """For each cell, the share of the table that lies below it."""
        return middle_ranks(self._cells, self._weights) / float(self._weights.sum())

    @cached_property
    def _is_clearly_below(self) -> Bools:
        """Clusters × clusters: is the one's median clearly below the other's, both in rank and in size?"""
        ranks = np.full(self._n_clusters, np.nan)
        medians = np.full(self._n_clusters, np.nan)
        for cluster in np.unique(self._labels):
            rows = self._labels == cluster
            if self._answers.is_telling[cluster]:
                ranks[cluster] = median(self._ranks[rows], self._weights[rows])
                medians[cluster] = median(self._cells[rows], self._weights[rows]) / 2  # so that no difference overflows

        differences = medians - medians[:, None]
        span = np.nan_to_num(differences).max()
        sizes = np.maximum(np.abs(medians), np.abs(medians[:, None]))
        differs_in_size = differences > _CLEARLY_LARGER * np.minimum(span, sizes)
        return np.asarray(differs_in_size & (ranks - ranks[:, None] > _CLEARLY_HIGHER))

    # The wording of levels

    def _level_name(self, level: int) -> str:
        return key_words(self._column.show(level).replace("_", " "), self._column.levels, _MAX_LEVEL_LENGTH)

    def _set_of_levels(self, levels: list[int]) -> Phrase:
        column = self._column
        subject = self._subject
        others = [level for level in range(column.n_levels) if level not in levels]
        yes_level = self._answers.yes_level
        if yes_level is not None and len(levels) == 1:
            return self._yes_or_no(yes_level)[0 if levels == [yes_level] else 1][0]
        ticks = self._ticks()
        if ticks and len(levels) == 1:
            is_blank = re.fullmatch(_NOT_TICKED, column.show(levels[0]).lower())
            return ticks[1 if is_blank else 0][0]
        first = self._level_name(levels[0])
        last = self._level_name(levels[-1])
        is_run = column.ordered and levels[-1] - levels[0] < len(levels)
        is_named = levels[-1] < len(column.levels)  # the last level of all may be the nameless one
        if len(levels) == 1 and is_named:
            return self._level(levels[0])
        if len(levels) == 2 and is_named:
            return self._with_subject(f"{first} or {last}")
        if is_run and levels[0] == 0:
            return Phrase("", f"{subject} at most {last}")
        if is_run and levels[-1] == column.n_levels - 1:
            return Phrase("", f"{subject} at least {first}")
        if is_run:
            return Phrase("", f"{subject} {first} to {last}")
        if len(others) == 1 and others[0] < len(column.levels):
            return Phrase("", f"{subject} not {self._level_name(others[0])}")
        counts = self._answers.counts.sum(axis=0)
        commonest = max(levels, key=lambda level: (level < len(column.levels), counts[level]))
        return self._with_subject(f"{self._level_name(commonest)} and others")

    def _level(self, position: int) -> Phrase:
        subject = self._subject
        level = self._level_name(position)
        lowercase = level.lower()
        if lowercase == "yes":
            return Phrase("with", subject)
        if lowercase == "no":
            return Phrase("no", subject)
        if lowercase.startswith("no "):
            return Phrase("", lowercase)

        # "Two year" loses its capital. A single word keeps it, as it may be a proper name.
        has_several_words = " " in level or "-" in level
        if has_several_words and level[1:].islower():
            level = lowercase
        if subject in lowercase:
            return Phrase("", level)
        is_word = level[:1].isalpha() and len(level) > 2
        if is_word and subject.count(" ") <= 1 and not re.fullmatch(_SELF_EXPLANATORY, subject):
            return Phrase("", f"{level} {subject}")  # "two year contract"
        return self._with_subject(level)

    def _with_subject(self, levels: str) -> Phrase:
        are_words = all(len(level) > 2 for level in self._column.levels)
        if are_words and re.fullmatch(_SELF_EXPLANATORY, self._subject):
            return Phrase("", levels)
        return Phrase("", f"{self._subject} {levels}")  # "plan B"
