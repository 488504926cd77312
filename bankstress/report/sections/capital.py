"""Capital paths, their spread over banks, and their causes."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Figure, Section, Table, Text
from bankstress.report.outlook import RATIO_NAMES, Outlook, stress_test_ratios
from bankstress.report.wording import areas, count, in_area, money
from bankstress.scenarios.parameters import BASELINE
from bankstress.solvency.results import describe_rule

_FALL_EDGES = [1, 2, 3, 4, 5, 7.5, 10]
_BOND_CAUSES = ["trading bonds", "bonds for sale"]
# Smaller effects, in points of the ratio, aren't worth a finding.
_MATERIAL_POINTS = 0.1


def capital_section(context: Context) -> Section | None:
    if not (outlook := Outlook.of(context.results)):
        return None
    ratios = stress_test_ratios(context.results)
    weak, positions = context.results.read("weak_banks"), context.results.read("starting_positions")
    name, worst = RATIO_NAMES[outlook.ratio], outlook.worst
    start, low, end = outlook.path(worst).iloc[0], outlook.low(worst), outlook.path(BASELINE).iloc[-1]
    change = low[outlook.ratio] - start[outlook.ratio]
    loss_pct = {scenario: _loan_losses_pct(outlook.path(scenario)) for scenario in outlook.scenarios}
    currency = positions["currency"][(positions["country"] == outlook.area[1]) | (outlook.area[0] != "country")].mode()[
        0
    ]
    severity = in_area(context.results.read("scenario_severity"), outlook.area).set_index("scenario")
    growth = severity.at[worst, "two_year_growth_pct"]
    findings = [
        f'Under "{worst}", in which GDP {"falls" if growth < 0 else "rises"} {abs(growth):.1f}% in two years, the '
        f"{name} of {_subject(outlook)} goes from {start[outlook.ratio]:.1f}% to a low of {low[outlook.ratio]:.1f}% "
        f"in {low['period']}. Under the baseline it reaches {end[outlook.ratio]:.1f}% by {end['period']}.",
        f"Weak banks number {low['weak_banks']:,.0f} of {low['banks']:,.0f} and hold {low['weak_assets_pct']:.1f}% of "
        f"assets, against {end['weak_banks']:,.0f} with {end['weak_assets_pct']:.1f}% under the baseline. Keeping "
        f"every bank at its floor would take {money(low['capital_shortfall'], currency)}.",
        f"Loan losses come to {loss_pct[worst]:.1f}% of loans over {end['year']} years, against "
        f"{loss_pct[BASELINE]:.1f}% under the baseline.",
    ]
    headlines = [
        (
            f"{name[0].upper()}{name[1:]} at its low",
            f"{low[outlook.ratio]:.1f}%",
            f"{change:+.1f} points by {low['period']}, {worst}",
        ),
        (
            "Weak banks",
            f"{low['weak_banks']:,.0f}",
            f"of {low['banks']:,.0f}, with {low['weak_assets_pct']:.1f}% of assets",
        ),
        ("Loan losses", f"{loss_pct[worst]:.1f}%", f"of loans over {end['year']} years"),
        ("Capital shortfall", money(low["capital_shortfall"], currency), "to keep every bank at its floor"),
    ]
    without = start["banks"] - start["banks_with_risk_weights"]
    coverage = f"It includes {count(without, 'bank')} without risk-weighted assets." if without else ""
    fixed = (
        "Balance sheets keep their size"
        if context.study.parameters.projection.growth == "static"
        else "Balance sheets grow with nominal GDP"
    )
    blocks: list[Text | Chart | Table] = [
        Text(f"{fixed} and banks raise no capital. Operational losses, deposit runs and contagion are left out."),
        Text(describe_rule(context.study.parameters.weak_banks)),
        Chart(
            f"The {name} moves {change:+.1f} points to its low",
            "All banks taken together.",
            _paths(outlook, outlook.ratio),
        ),
        Chart(
            "The leverage ratio covers every bank",
            coverage or "Tier 1 capital over assets.",
            _paths(outlook, "leverage_ratio_pct"),
        ),
        Chart(
            "Banks differ more than the total shows",
            "The median bank, and the range from the 10th to the 90th percentile.",
            _spreads(outlook, ratios),
        ),
        Chart("How far each bank falls", "From the vintage to the bank's own lowest year-end.", _falls(outlook, weak)),
        Table(
            f'Totals under "{worst}"', _totals(outlook), "A subsidiary is left out of any total that holds its parent."
        ),
    ]
    if outlook.ratio == "leverage_ratio_pct":
        del blocks[3]
    by_bank = ratios.pivot(index=["bank_id", "scenario"], columns="period", values=list(RATIO_NAMES))
    by_bank.columns = [" ".join(column) for column in by_bank.columns]
    sheets = {"Capital totals": outlook.totals, "Capital ratios": by_bank.reset_index()}
    return Section("Capital", list(blocks), findings, headlines, sheets)


def _subject(outlook: Outlook) -> str:
    return "all banks" if outlook.area[0] == "global" else f"banks in {outlook.area[1]}".replace("in US", "in the US")


def _loan_losses_pct(path: pd.DataFrame) -> float:
    return float(percent(path["provisions"].sum(), path["gross_loans"].iloc[0]))


def _paths(outlook: Outlook, ratio: str) -> dict[str, Figure]:
    styles = charts.scenario_styles(outlook.scenarios)
    return {
        label: charts.figure(
            [
                charts.line(name, outlook.path(name, area)[ratio], styles[name], mode="lines+markers")
                for name in outlook.scenarios
            ],
            f"{RATIO_NAMES[ratio]}, %",
        )
        for label, area in areas(outlook.totals).items()
    }


def _available_ratios(outlook: Outlook) -> list[str]:
    return list(dict.fromkeys([outlook.ratio, "leverage_ratio_pct"]))


def _spreads(outlook: Outlook, ratios: pd.DataFrame) -> dict[str, Figure]:
    styles = charts.scenario_styles(outlook.scenarios)
    figures = {}
    for ratio in _available_ratios(outlook):
        traces = []
        for name in dict.fromkeys([BASELINE, outlook.worst]):
            spread = ratios[ratios["scenario"] == name].groupby("period")[ratio].quantile([0.1, 0.5, 0.9]).unstack()
            traces += [
                *charts.band(name, spread[0.1], spread[0.9], styles[name]["color"]),
                charts.line(name, spread[0.5], styles[name]),
            ]
        figures[RATIO_NAMES[ratio]] = charts.figure(traces, f"{RATIO_NAMES[ratio]}, %")
    return figures


def _falls(outlook: Outlook, weak: pd.DataFrame) -> dict[str, Figure]:
    styles = charts.scenario_styles(outlook.scenarios)
    bins = [
        "none",
        *(f"{low:g} to {high:g}" for low, high in zip([0, *_FALL_EDGES], _FALL_EDGES, strict=False)),
        f"over {_FALL_EDGES[-1]}",
    ]
    figures = {}
    for ratio in _available_ratios(outlook):
        falls = pd.cut(
            weak[f"start_{ratio}"] - weak[f"lowest_{ratio}"], [-np.inf, 0, *_FALL_EDGES, np.inf], labels=bins
        )
        traces = [
            {
                "type": "bar",
                "name": charts.label(name),
                "x": bins,
                "y": falls[weak["scenario"] == name].value_counts(sort=False).tolist(),
                "marker": {"color": styles[name]["color"]},
            }
            for name in outlook.scenarios
        ]
        axis = {"title": {"text": f"Fall in the {RATIO_NAMES[ratio]}, points"}}
        figures[RATIO_NAMES[ratio]] = charts.figure(traces, "Banks", xaxis=axis)
    return figures


def _totals(outlook: Outlook) -> pd.DataFrame:
    rows = []
    for label, area in areas(outlook.totals).items():
        path = outlook.path(outlook.worst, area)
        start = path.iloc[0]
        row = {"Area": label, "Banks": start["banks"]}
        for ratio, short in (
            ("cet1_ratio_pct", "CET1"),
            ("tier1_ratio_pct", "Tier 1"),
            ("leverage_ratio_pct", "Leverage"),
        ):
            row |= {f"{short} now,\u00a0%": start[ratio], f"{short} low,\u00a0%": path[ratio].iloc[1:].min()}
        weak = {"Weak banks": start["weak_banks"], "Their assets,\u00a0%": start["weak_assets_pct"]}
        rows.append(row | {"Loan losses,\u00a0%": _loan_losses_pct(path)} | weak)
    return pd.DataFrame(rows)


def causes_section(context: Context) -> Section | None:
    if not (outlook := Outlook.of(context.results)):
        return None
    changes = context.results.read("total_capital_changes")
    name, y_title = RATIO_NAMES[outlook.ratio], f"{RATIO_NAMES[outlook.ratio]}, %"
    since_start, against_baseline = {}, {}
    for scenario in dict.fromkeys([outlook.worst, *outlook.scenarios]):
        period = outlook.path(scenario).index[-1] if scenario == BASELINE else outlook.low(scenario)["period"]
        causes = outlook.causes(changes, scenario, period)
        start = (context.vintage, outlook.path(scenario)[outlook.ratio].iloc[0])
        since_start[f"{scenario}, to {period}"] = charts.waterfall(start, causes, period, y_title)
        if scenario != BASELINE:
            baseline = (BASELINE, outlook.path(BASELINE).at[period, outlook.ratio])
            gaps = causes - outlook.causes(changes, BASELINE, period)
            against_baseline[f"{scenario}, in {period}"] = charts.waterfall(baseline, gaps, scenario, y_title)
    low = outlook.low(outlook.worst)
    causes = outlook.causes(changes, outlook.worst, low["period"])
    gaps = causes - outlook.causes(changes, BASELINE, low["period"])
    findings = []
    if gaps.min() < -_MATERIAL_POINTS:
        finding = (
            f"Against the baseline, the largest drain on the {name} is {gaps.idxmin()}: {-gaps.min():.1f} points by "
            f"{low['period']}."
        )
        if (relief := gaps[["tax", "dividends"]].sum()) > _MATERIAL_POINTS:
            finding += f" Lower tax and dividends give back {relief:.1f}."
        findings.append(finding)
    if abs(bonds := causes[_BOND_CAUSES].sum()) > _MATERIAL_POINTS:
        findings.append(
            f"Bond prices {'add' if bonds > 0 else 'take'} {abs(bonds):.1f} points; without them the low would "
            f"be about {low[outlook.ratio] - bonds:.1f}%.{_bond_caveat(context)}"
        )
    blocks = [Chart(f"What moves the {name} from today", "Cumulative flows, in points of the ratio.", since_start)]
    if against_baseline:
        blocks.append(
            Chart("Why it differs from the baseline", "The same flows, less those of the baseline.", against_baseline)
        )
    return Section("Causes", list(blocks), findings, sheets={"Causes": changes})


def _bond_caveat(context: Context) -> str:
    fallbacks = context.results.read("fallbacks")
    assumed = fallbacks["bank_id"][fallbacks["field"].str.contains("maturity_years|hedge_pct")].nunique()
    return f" Maturities or hedges are assumed for {count(assumed, 'bank')}." if assumed else ""
