"""One summary of the clusters serves the cards, the notebook, the report and the workbook."""

from dataclasses import dataclass, replace

import numpy as np

from cubt_core.common import count
from cubt_core.model.model import Model
from cubt_core.model.presentation import CardFigure
from cubt_core.naming.plain_rules import PlainRule, plain_rules
from cubt_core.plots.style import colour
from cubt_core.profiles.description import Description
from cubt_core.profiles.notes import structure
from cubt_core.profiles.traits import Trait
from cubt_core.stages.fit import Fit

MAX_FACTS = 3  # of one cluster
_MIN_DEVIATION = 0.3  # standard deviations from the whole table, past which a trait is worth a mention
_MAX_RATIO = 200  # of the overall mean to a cluster's, past which a fact does not compare the two
_MAX_NAMED_COLUMNS = 4  # in the introduction
_MAX_NAMES_LENGTH = 120  # characters, of those together


@dataclass(frozen=True)
class ClusterOutcome:
    text: str  # its rate or mean
    figure: str  # the same as a card words it
    remark: str  # its confidence interval, or for an aimed fit its value on the held-back rows
    length: float | None  # of its bar, where the longest is 1


@dataclass(frozen=True)
class Cluster:
    position: int
    number: int
    name: str
    title: str
    numbered_title: str
    shade: int
    size: int
    share: float
    rules: list[PlainRule]  # the largest first
    leaves: list[int]  # the largest last
    # A model alone cannot tell the rest, which needs the rows.
    figures: tuple[str, ...] = ()  # on its card
    facts: tuple[str, ...] = ()  # what sets it apart, the most telling first
    outcome: ClusterOutcome | None = None
    portrait: str = ""  # its size, its facts and its outcome, in sentences

    @property
    def colour(self) -> str:
        return colour(self.shade)


@dataclass(frozen=True)
class Summary:
    clusters: list[Cluster]
    noun: str  # what the rows are, such as "customer"
    is_weighted: bool
    introduction: str = ""
    outcome_label: str | None = None

    @classmethod
    def of_model(cls, model: Model) -> "Summary":
        """Tells all that the rules alone can."""
        rules = plain_rules(model)
        leaves: dict[int, list[int]] = {}
        for leaf in sorted(model.tree.leaves, key=lambda leaf: model.tree.sizes[leaf]):
            leaves.setdefault(model.tree.clusters[leaf], []).append(leaf)

        sizes, titles, numbered_titles = model.cluster_sizes, model.titles, model.numbered_titles
        clusters = []
        for position, number in enumerate(model.numbers):
            cluster = Cluster(
                position=position,
                number=number,
                name=model.names[position] if model.names else "",
                title=titles[position],
                numbered_title=numbered_titles[position],
                shade=model.shades[position],
                size=sizes[position],
                share=model.shares[position],
                rules=rules[number],
                leaves=leaves[position],
            )
            clusters.append(cluster)
        return cls(clusters, model.noun, bool(model.weighting))

    @classmethod
    def of(cls, description: Description) -> "Summary":
        summary = cls.of_model(description.fit.model)
        return replace(
            summary,
            clusters=[_described(cluster, description) for cluster in summary.clusters],
            introduction=_introduction(description.fit),
            outcome_label=description.outcome.trait.label if description.outcome else None,
        )

    @property
    def share_heading(self) -> str:
        return "Weighted share" if self.is_weighted else "Share"


def as_sentence(facts: tuple[str, ...]) -> str:
    return "; ".join(facts) + "." if facts else ""


def _introduction(fit: Fit) -> str:
    names = [column.name for column in fit.model.used_columns]
    text = f"{count(len(fit.data), fit.model.noun)} fall into {count(fit.tree.n_clusters, 'cluster')}"
    if len(names) > _MAX_NAMED_COLUMNS or sum(map(len, names)) > _MAX_NAMES_LENGTH:
        text += f", told apart by {count(len(names), 'column')}"
    elif names:
        text += f", told apart by {', '.join(names)}"
    text += f". Each {fit.model.noun} is in the one whose rule it meets."
    if fit.model.weighting and fit.model.row_weight:
        text += f" Shares and figures are weighted by {fit.model.row_weight.name}; counts are plain."
    verdict = structure(fit)
    if verdict:
        text += f" {verdict.sentence()}"
    return text


def _described(cluster: Cluster, description: Description) -> Cluster:
    at = cluster.position
    model = description.fit.model
    figures = tuple(_figure_text(figure, description, at) for figure in description.card_figures)
    facts = tuple(_comparison(trait, at) for trait in _distinctive_traits(description, at)[:MAX_FACTS])
    if not facts and model.tree.n_clusters > 1:
        facts = ("No column alone sets it far from the rest",)

    whole = "the weighted table" if model.weighting else "the table"
    portrait = f"{cluster.share:.0%} of {whole} ({count(cluster.size, model.noun)})"
    if description.total:
        portrait += f" and {_share_of_total(description.total, at)}"
    portrait += f". {as_sentence(facts)}"
    if description.outcome:
        portrait += f" {_comparison(description.outcome.trait, at)}."
    return replace(cluster, figures=figures, facts=facts, outcome=_outcome(description, at), portrait=portrait.strip())


def _figure_text(figure: CardFigure, description: Description, at: int) -> str:
    trait = description.possible_figures[figure]
    if figure.measure == "total":
        total = trait.answers.sums(trait.answers.cells)[at]
        return f"total {trait.label} {trait.column.rounded(float(total), 0)}"
    if figure.measure == "share":
        return _share_of_total(trait, at)

    text = f"{trait.label} {trait.cell(at)}"
    if trait.measure != "rate":
        text = f"{trait.measure} {text}"
    if description.held_back and description.outcome and trait is description.outcome.trait:
        text += f" (held back: {trait.text(description.held_back.trait.values[at])})"
    return text


def _share_of_total(trait: Trait, at: int) -> str:
    assert trait.totals is not None
    whole = "the total" if trait.label.lower() == "total" else f"all {trait.label}"
    return f"{trait.totals[at]:z.0%} of {whole}"


def _outcome(description: Description, at: int) -> ClusterOutcome | None:
    """Bars start at zero. An outcome that can be negative, or is a date, gets none."""
    if description.outcome is None:
        return None
    trait = description.outcome.trait
    values = np.nan_to_num(trait.values)
    length = None
    if trait.is_quantity and values.min() >= 0 and values.max() > 0:
        length = values[at] / values.max()
    remark = description.outcome.interval(at)
    if description.held_back:
        remark = f"{trait.text(description.held_back.trait.values[at])} on held-back rows"
    figure = _figure_text(CardFigure(trait.column.name, "typical"), description, at)
    return ClusterOutcome(trait.text(trait.values[at]), figure, remark, length)


def _distinctive_traits(description: Description, at: int) -> list[Trait]:
    """Gives the traits that set the cluster apart: at most one for each column, and the most interesting first."""
    by_column: dict[str, Trait] = {}
    seen_values: set[bytes] = set()  # several columns may have the very same figures
    standing_out = [trait for trait in description.traits if abs(trait.deviations[at]) > _MIN_DEVIATION]
    for trait in sorted(standing_out, key=lambda trait: -_interest(trait, at)):
        if description.outcome and trait.answers is description.outcome_column:  # it gets a sentence of its own
            continue
        values = trait.values.tobytes()
        if values not in seen_values:
            by_column.setdefault(trait.column.name, trait)
            seen_values.add(values)
    return list(by_column.values())


def _interest(trait: Trait, at: int) -> float:
    """Scores how much the trait says about the cluster. A level that the cluster lacks counts half as much."""
    deviation = trait.deviations[at]
    if trait.level is None or deviation > 0:
        return 2 * abs(deviation)
    return abs(deviation)


def _comparison(trait: Trait, at: int) -> str:
    """Sets the cluster's figure beside that of the whole table."""
    value = trait.text(trait.values[at])
    overall = f"({trait.text(trait.overall)} overall)"
    if trait.measure == "mean" and 0 < abs(trait.values[at]) < abs(trait.overall) / _MAX_RATIO:
        return f"{trait.label} averages {value}, while other clusters hold far larger values"
    if trait.measure == "median":
        return f"{trait.label} is typically {value} {overall}"
    if trait.measure == "mean":
        return f"{trait.label} averages {value} {overall}"

    name = trait.column.name
    if trait.level is not None:
        return f"{name} is {trait.level} for {value} {overall}"
    if name.endswith("?"):
        return f"{name} {value} yes {overall}"
    return f"{name}: {value} yes {overall}"
