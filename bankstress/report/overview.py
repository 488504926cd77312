"""Results at a glance: the index of vintages, and the figures and chart that Dagster's page shows."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bankstress.report.charts import scenario_styles
from bankstress.report.content import Results
from bankstress.report.outlook import RATIO_NAMES, Outlook
from bankstress.report.page import templates
from bankstress.report.wording import banks_of


@dataclass(frozen=True)
class IndexEntry:
    name: str
    vintage: str
    edition: int
    published: str
    simulated: bool
    headlines: Sequence[tuple[str, str, str]]


def index_page(entries: Sequence[IndexEntry]) -> str:
    """The newest first."""
    return templates().get_template("index.html").render(entries=entries)


def key_figures(results: Results) -> dict[str, float]:
    if not (outlook := Outlook.of(results)):
        return {}
    ratio = RATIO_NAMES[outlook.ratio]
    figures = {f"{ratio} at the vintage, %": outlook.path(outlook.worst)[outlook.ratio].iloc[0]}
    for scenario in outlook.scenarios:
        figures[f"Lowest {ratio}, {scenario}, %"] = outlook.low(scenario)[outlook.ratio]
        figures[f"Weak banks, {scenario}"] = outlook.weak(scenario)["weak_banks"]
    return {name: round(float(value), 2) for name, value in figures.items() if np.isfinite(value)}


def key_chart(results: Results) -> str:
    """The capital paths as an image in Markdown, which is the only way to put a chart on Dagster's page."""
    if not (outlook := Outlook.of(results)):
        return ""
    paths = {name: outlook.path(name)[outlook.ratio] for name in outlook.scenarios}
    low, high = np.floor(min(map(min, paths.values()))), np.floor(max(map(max, paths.values()))) + 1
    periods = next(iter(paths.values())).index
    across = np.linspace(50, 400, len(periods))
    styles = scenario_styles(paths)

    def height(value: float) -> float:
        return round(220 - 180 * (value - low) / (high - low), 1)

    image = (
        templates()
        .get_template("chart.svg")
        .render(
            title=f"{RATIO_NAMES[outlook.ratio]} of {banks_of(outlook.area)}, %",
            levels=[(height(value), f"{value:g}") for value in np.linspace(low, high, 5)],
            periods=zip(across, periods, strict=True),
            lines=[
                (
                    name,
                    styles[name]["color"],
                    " ".join(f"{x:.1f},{height(y)}" for x, y in zip(across, path, strict=True)),
                )
                for name, path in paths.items()
            ],
        )
    )
    return f"![Capital paths](data:image/svg+xml;base64,{base64.b64encode(image.encode()).decode()})"
