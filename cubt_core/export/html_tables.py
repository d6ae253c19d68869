"""Small tables as HTML, for the app and the report. Unlike a grid, they wrap long rules."""

from collections.abc import Mapping

import pandas as pd
from jinja2 import Environment, PackageLoader

from cubt_core.common import count
from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import means_table
from cubt_core.explain.rules import rules_table
from cubt_core.plots.style import colour
from cubt_core.stages.fit import Fit
from cubt_core.stages.model import Model

TEMPLATES = Environment(loader=PackageLoader("cubt_core.export"), autoescape=True)
TABLE_CSS = TEMPLATES.get_template("table.css").render()


def cluster_table_html(fit: Fit, max_rules: int | None = None, only: int | None = None) -> str:
    model, table = fit.model, rules_table(fit.model)
    indices = leading_columns(model)[:3]
    means = means_table(fit, indices).to_numpy()
    rules: list[list[tuple[str, str]]] = [[] for _ in model.cluster_sizes]
    for cluster, rule, rows in table.itertuples(index=False):
        rules[model.numbers.index(cluster)].append((rule, count(rows, "row")))
    clusters = [
        {
            "title": model.titles[cluster],
            "colour": colour(model.numbers[cluster]),
            "size": size,
            "share": size / len(fit.data),
            "rules": rules[cluster][:max_rules],
            "more": len(rules[cluster][max_rules:]) if max_rules else 0,
            "means": means[cluster],
        }
        for cluster, size in enumerate(model.cluster_sizes)
        if only in (None, cluster)
    ]
    columns = [model.columns[index] for index in indices]
    headings = [(column.name, "commonest" if column.is_category else "mean") for column in columns]
    return TEMPLATES.get_template("cluster_table.html").render(clusters=clusters, headings=headings)


def cards_html(model: Model, picked: int | None = None, limit: int | None = None) -> str:
    """A card for each cluster, or for the `limit` largest. Each names its largest leaf."""
    tree, rules, sizes = model.numbered_tree, rules_table(model), model.cluster_sizes
    largest = {tree.clusters[leaf]: leaf for leaf in sorted(tree.leaves, key=tree.sizes.__getitem__)}
    cards = [
        {
            "title": model.titles[at],
            "colour": colour(number),
            "share": f"{sizes[at] / sum(sizes):.0%}" if sizes[at] > sum(sizes) / 100 else "<1%",
            "rows": count(sizes[at], "row"),
            "rules": rules["rule"][rules["cluster"] == number].tolist(),
            "leaf": largest[number],
            "look": "" if picked is None else "picked" if picked == number else "faded",
        }
        for at in sorted(sorted(range(len(sizes)), key=lambda at: -sizes[at])[:limit])
        for number in [model.numbers[at]]
    ]
    return TEMPLATES.get_template("cards.html").render(cards=cards)


def table_html(frame: pd.DataFrame, formats: Mapping[str, str]) -> str:
    """`formats` maps column names to patterns for `str.format`."""
    patterns = [formats.get(name, "{:,}" if cells.dtype.kind == "i" else "{}") for name, cells in frame.items()]
    rows = [
        ["–" if pd.isna(cell) else pattern.format(cell) for pattern, cell in zip(patterns, row, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    classes = ["figure" if dtype.kind in "if" else "rule" for dtype in frame.dtypes]
    return TEMPLATES.get_template("table.html").render(names=frame.columns, rows=rows, classes=classes)
