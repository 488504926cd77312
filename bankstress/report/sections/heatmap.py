"""The heatmap of risk indicators."""

import pandas as pd

from bankstress.indicators.flags import ACTUAL
from bankstress.indicators.thresholds import INDICATORS
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Section, Text
from bankstress.report.outlook import Outlook
from bankstress.report.wording import areas, banks_of, in_area

_MEASURES = {"assets_breached_pct": "share of assets", "banks_breached_pct": "share of banks"}
_LABELS = {name: f"{item.label}, {'high' if item.breached_above else 'low'}" for name, item in INDICATORS.items()}


def heatmap_section(context: Context) -> Section | None:
    if not context.results.has("kri_heatmap") or (shares := context.results.read("kri_heatmap")).empty:
        return None
    outlook = Outlook.of(context.results)
    order = list(dict.fromkeys([ACTUAL, *shares["scenario"].unique()]))
    shown = areas(shares)
    figures = {
        f"{label}, {words}": charts.heatmap(_grid(in_area(shares, area), measure, order))
        for label, area in shown.items()
        for measure, words in _MEASURES.items()
    }
    widest = _grid(in_area(shares, next(iter(shown.values()))), "assets_breached_pct", order)
    findings = []
    if (today := widest.get((ACTUAL, context.vintage), pd.Series())).max() > 0:
        finding = f"The most widespread warning today among {banks_of(next(iter(shown.values())))} is "
        finding += f'"{today.idxmax()}", at those with {today.max():.0f}% of assets.'
        stressed = outlook and outlook.worst in widest
        if outlook and stressed and (rise := widest[outlook.worst].max(axis="columns") - today).max() >= 1:
            name = rise.idxmax()
            finding += f' Under "{outlook.worst}", "{name}" spreads most: '
            finding += f"from {today[name]:.0f}% to {today[name] + rise[name]:.0f}%."
        findings.append(finding)
    text = (
        "Each cell is the percentage in breach of a threshold, among the banks that have the figure. Thresholds are "
        "those of Table 2.5.2 of the October 2023 GFSR, unless the study sets its own. Most are regional quartiles, so "
        "some breaches are normal: read the change along a row."
    )
    note = "Grey: no bank has the figure. A static balance sheet assumes growth away, so its growth isn't rated."
    blocks: list[Text | Chart] = [
        Text(text),
        Chart("Where thresholds are breached, past and projected", note, figures, wide=True),
    ]
    return Section("Risk heatmap", list(blocks), findings, sheets={"Heatmap": shares})


def _grid(shares: pd.DataFrame, measure: str, order: list[str]) -> pd.DataFrame:
    grid = shares.pivot(index="indicator", columns=["scenario", "period"], values=measure)
    columns = sorted(grid.columns, key=lambda column: (order.index(column[0]), column[1]))
    return grid.loc[list(INDICATORS), columns].rename(index=_LABELS)
