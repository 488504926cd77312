"""The methods side by side, and where their answers part."""

import pandas as pd

from bankstress.report import charts
from bankstress.report.content import Chart, Context, Section, Table, Text
from bankstress.report.outlook import RATIO_NAMES, Outlook
from bankstress.report.wording import count, headed
from bankstress.solvency.results import MODEL

_OURS = f"{MODEL}_points"
_METHODS = {
    "profitability": (
        "the profitability method",
        "It reprices loans and deposits by maturity, takes provisions from a rough elasticity, marks no bonds, keeps "
        "each bank's payout ratio and lets assets follow credit. It is no solvency test.",
    ),
    "macroprudential": (
        "BEAST",
        "It takes loan losses from moves between stages, market losses as given, payouts from an equation and lending "
        "from demand and supply. It holds costs still, and adds the feedback to the scenario.",
    ),
}


def methods_section(context: Context) -> Section | None:
    if not (context.results.has("method_comparison") and (outlook := Outlook.of(context.results))):
        return None
    table = context.results.read("method_comparison")
    blocks: list[Text | Chart | Table] = [
        Text("Each method is set beside the Global Stress Test on the banks that both project, over the same years.")
    ]
    findings = []
    for model, rows in table.groupby("model", sort=False):
        rows = rows[
            rows["ratio"] == (outlook.ratio if (rows["ratio"] == outlook.ratio).any() else "leverage_ratio_pct")
        ]
        (name, how), ratio = _METHODS[model], RATIO_NAMES[rows["ratio"].iloc[0]]
        by_scenario = {scenario: part.set_index("cause") for scenario, part in rows.groupby("scenario", sort=False)}
        first = outlook.worst if outlook.worst in by_scenario else next(iter(by_scenario))
        figures = {}
        for scenario in dict.fromkeys([first, *by_scenario]):
            causes = by_scenario[scenario]
            start = ("stress test", causes["start_pct"].iloc[0] + causes[_OURS].sum())
            figures[scenario] = charts.waterfall(start, causes["points"] - causes[_OURS], model, f"{ratio}, %")
        causes = by_scenario[first]
        gaps, about = causes["points"] - causes[_OURS], causes.iloc[0]
        blocks.append(Chart(f"{name[0].upper()}{name[1:]} differs most in {gaps.abs().idxmax()}", how, figures))
        findings.append(
            f'Under "{first}", {name} puts the {ratio} of {count(about["banks"], "bank")} at '
            f"{about['start_pct'] + causes['points'].sum():.1f}% in {about['period']}, where the stress test has "
            f"{about['start_pct'] + causes[_OURS].sum():.1f}%. The largest difference is {gaps.abs().idxmax()} "
            f"({gaps[gaps.abs().idxmax()]:+.1f} points)."
        )
    blocks.append(Table("Where each method ends", _ends(table)))
    return Section("Methods compared", list(blocks), findings, sheets={"Methods compared": table})


def _ends(table: pd.DataFrame) -> pd.DataFrame:
    keys = ["model", "scenario", "ratio", "period", "banks", "start_pct"]
    ends = table.groupby(keys, sort=False)[["points", _OURS]].sum().reset_index()
    ends[["points", _OURS]] = ends[["points", _OURS]].add(ends["start_pct"], axis="index")
    headings = {name: name.capitalize() for name in keys} | {"model": "Method", "start_pct": "Today, %"}
    return headed(
        ends.replace({"ratio": RATIO_NAMES}), headings | {"points": "This method, %", _OURS: "Stress test, %"}
    )
