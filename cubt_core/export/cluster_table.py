"""The cluster table as HTML, for the app and the report. Unlike a grid, it wraps long rules."""

from jinja2 import Environment, PackageLoader

from cubt_core.common import count
from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import means_table
from cubt_core.explain.rules import rules_table
from cubt_core.plots.style import colour
from cubt_core.stages.fit import Fit

TEMPLATES = Environment(loader=PackageLoader("cubt_core.export"), autoescape=True)


def cluster_table_html(fit: Fit, max_rules: int | None = None, n_means: int = 3) -> str:
    model, table = fit.model, rules_table(fit.model)
    indices = leading_columns(model)[:n_means]
    means = means_table(fit, indices).to_numpy()
    rules: list[list[tuple[str, str]]] = [[] for _ in model.cluster_sizes]
    for cluster, rule, rows in table.itertuples(index=False):
        rules[cluster].append((rule, count(rows, "row")))
    clusters = [
        {
            "title": model.title(cluster),
            "colour": colour(cluster),
            "size": size,
            "share": size / len(fit.data),
            "rules": rules[cluster][:max_rules],
            "more": len(rules[cluster][max_rules:]) if max_rules else 0,
            "means": means[cluster],
        }
        for cluster, size in enumerate(model.cluster_sizes)
    ]
    columns = [model.columns[index] for index in indices]
    headings = [(column.name, "commonest" if column.is_category else "mean") for column in columns]
    return TEMPLATES.get_template("cluster_table.html").render(clusters=clusters, headings=headings)
