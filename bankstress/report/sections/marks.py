"""Losses on bonds that capital doesn't show."""

import numpy as np
import pandas as pd

from bankstress.liquidity.marking import marked_totals
from bankstress.liquidity.valuation import MODELLED, model_errors
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Figure, Section, Table, Text
from bankstress.report.wording import areas, banks_of, count, headed, in_area, largest, money

_RATIOS = {"cet1_ratio": "CET1 ratio", "leverage_ratio": "leverage ratio"}
_EDGES = [0, 3, 4.5, 7, 10, 13, 16, 20]
_BANK_COLUMNS = {
    "bank_name": "Bank",
    "assets": "Assets",
    "cet1_ratio_pct": "CET1, %",
    "marked_cet1_ratio_pct": "Marked, %",
    "marked_cet1_ratio_after_tax_pct": "Marked after tax, %",
    "leverage_ratio_pct": "Leverage, %",
    "marked_leverage_ratio_pct": "Marked leverage, %",
    "htm_method": "Value of bonds held to maturity",
}


def marks_section(context: Context) -> Section | None:
    results = context.results
    if not results.has("marked_capital"):
        return None
    banks = results.read("marked_capital")
    # Banks without bonds are marked trivially, and mustn't pass for the system.
    unvalued = banks["marked_leverage_ratio_pct"].isna()
    only_trivial = unvalued.any() and (banks["hidden_gain"].fillna(0) == 0).all()
    if only_trivial or (totals := marked_totals(banks)).empty:
        return Section("Bond losses", [Text("No bank's bonds could be valued: that needs fair values or yields.")])
    area = next(iter(areas(totals).values()))
    ratio = "cet1_ratio" if banks["marked_cet1_ratio_pct"].count() >= len(banks) / 2 else "leverage_ratio"
    change = (banks[f"marked_{ratio}_pct"] - banks[f"{ratio}_pct"]).median()
    lowest = largest(banks).nsmallest(12, f"marked_{ratio}_pct")
    blocks: list[Text | Chart | Table] = [
        Text(
            "Marked capital takes in the unrealised result on bonds held to maturity and, where a bank's rules keep it "
            "out of capital, on bonds for sale. It is before tax unless labelled. Loans aren't marked, nor is the "
            "value of cheap deposits."
        ),
        Chart(
            f"Marking moves the median bank's {_RATIOS[ratio]} by {change:+.1f} points",
            "Banks by their ratio today.",
            _distributions(banks),
        ),
    ]
    sheets = {"Marked capital": banks, "Marked totals": totals}
    if results.has("projected_marked_capital"):
        identity = banks[["bank_id", "country", "currency", "parent_id"]]
        projected = results.read("projected_marked_capital").merge(identity)
        paths = [
            marked_totals(rows).assign(scenario=scenario, period=period)
            for (scenario, period), rows in projected.groupby(["scenario", "period"], sort=False)
        ]
        sheets["Marked paths"] = pd.concat(paths, ignore_index=True)
        note = "Thin lines are the stress test's own ratios. Books keep their maturity, so no loss runs off with time."
        low = in_area(sheets["Marked paths"], area)[f"marked_{ratio}_pct"].min()
        title = f"Under the scenarios, the marked {_RATIOS[ratio]} of {banks_of(area)} is {low:.1f}% at its lowest"
        blocks.append(Chart(title, note, _paths(sheets["Marked paths"], ratio)))
    blocks.append(Table("The lowest among the largest banks", headed(lowest, _BANK_COLUMNS), "Of the 60 largest."))
    if len(errors := model_errors(banks)):
        note = "Percent of book value, at banks that report both. A negative figure is a loss."
        blocks.append(Table("Modelled against reported results", headed(errors), note, folded=True))
    total = in_area(totals, area).iloc[0]
    headline = (
        f"Marked {_RATIOS[ratio]}",
        f"{total[f'marked_{ratio}_pct']:.1f}%",
        f"against {total[f'{ratio}_pct']:.1f}% reported",
    )
    # A headline has no room for the caveat that modelled values need.
    headlines = [] if _mostly_modelled(banks) or unvalued.mean() > 0.5 else [headline]
    return Section("Bond losses", list(blocks), [_finding(context, banks, total, area, ratio)], headlines, sheets)


def _modelled(banks: pd.DataFrame) -> pd.Series:
    return (banks["htm_method"] == MODELLED) | ((banks["afs_method"] == MODELLED) & banks["afs_filter"])


def _mostly_modelled(banks: pd.DataFrame) -> bool:
    return _modelled(banks).mean() > 0.5


def _finding(context: Context, banks: pd.DataFrame, total: pd.Series, area: tuple[str, str], ratio: str) -> str:
    parameters = context.study.parameters.liquidity
    floor = parameters.cet1_floor_pct if ratio == "cet1_ratio" else parameters.leverage_floor_pct
    marked, gain = banks[f"marked_{ratio}_pct"], total["hidden_gain"]
    finding = (
        f"Unrealised {'losses' if gain <= 0 else 'gains'} of {money(abs(gain), total['currency'])} on securities lie "
        f"outside the capital of {banks_of(area)}. They take the {_RATIOS[ratio]} from {total[f'{ratio}_pct']:.1f}% "
        f"to {total[f'marked_{ratio}_pct']:.1f}%, or {total[f'marked_{ratio}_after_tax_pct']:.1f}% after tax. The "
        f"marked ratio is below {floor:g}% at {(marked < floor).sum():,} of the panel's "
        f"{count(marked.count(), 'bank')} that have one."
    )
    if _mostly_modelled(banks):
        finding = f"On a rough model, {finding[0].lower()}{finding[1:]}"
    if unvalued := banks["marked_leverage_ratio_pct"].isna().sum():
        finding += f" This leaves out {count(unvalued, 'bank')} whose bonds couldn't be valued."
    if (modelled := _modelled(banks)).any():
        finding += (
            f" Bond values are modelled, not reported, at {count(modelled.sum(), 'bank')}; the model can miss most of "
            "a loss that is over a year old."
        )
    return finding


def _distributions(banks: pd.DataFrame) -> dict[str, Figure]:
    bins = [f"below {_EDGES[0]}", *map("{:g} to {:g}".format, _EDGES, _EDGES[1:]), f"over {_EDGES[-1]}"]
    figures = {}
    for ratio, name in _RATIOS.items():
        known = banks.dropna(subset=f"marked_{ratio}_pct")
        bars = [
            charts.bars(
                label,
                pd.cut(known[column], [-np.inf, *_EDGES, np.inf], right=False, labels=bins).value_counts(sort=False),
                colour,
            )
            for label, column, colour in (
                ("reported", f"{ratio}_pct", charts.BLUE),
                ("marked", f"marked_{ratio}_pct", charts.VERMILION),
            )
        ]
        if len(known):
            figures[name] = charts.figure(bars, "Banks", xaxis={"title": {"text": f"{name}, %"}})
    return figures


def _paths(totals: pd.DataFrame, ratio: str) -> dict[str, Figure]:
    styles = charts.scenario_styles(totals["scenario"].unique())
    figures = {}
    for label, area in areas(totals).items() if len(totals) else []:
        lines = []
        for scenario, path in in_area(totals, area).set_index("period").groupby("scenario", sort=False):
            lines += [
                charts.line(scenario, path[f"marked_{ratio}_pct"], styles[scenario], mode="lines+markers"),
                charts.line(
                    f"{scenario}, unmarked", path[f"{ratio}_pct"], styles[scenario] | {"width": 1}, showlegend=False
                ),
            ]
        figures[label] = charts.figure(lines, f"{_RATIOS[ratio]}, %")
    return figures or {"No bank": charts.figure([], "")}
