"""Banks' reactions to the scenario, and their effect on the economy."""

import pandas as pd

from bankstress.macroprudential.conditions import AREA
from bankstress.macroprudential.results import DYNAMIC, FEEDBACK, KEY, MODEL, RELEASE, STATIC, fullest_mode
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Section, Table, Text
from bankstress.report.sections.reaction_evidence import evidence
from bankstress.report.wording import areas, banks_of, count, headed, in_area, largest
from bankstress.scenarios.parameters import BASELINE

_MODES = {STATIC: "static", DYNAMIC: "dynamic", FEEDBACK: "with feedback", RELEASE: "with buffers released"}
_CAUSES = {
    "growth_from_demand": "demand",
    "growth_from_supply": "supply",
    "growth_from_excess_deleveraging": "excess deleveraging",
}
_BANK_COLUMNS = [*KEY, "cet1_ratio_pct", "target_pct", "gross_loans", "nonperforming_loans", "risk_weighted_assets"]
# The inputs whose stand-ins move the results most.
_KEY_INPUTS = {
    "net_interest_income": "net interest income",
    "fee_income": "fees",
    "loan rates": "lending rates",
    "deposits": "deposits by product",
    "transition rates": "transition rates",
    "combined_buffer_pct": "capital buffers",
    "trading_loss_pct": "market losses",
    "loans outside its books": "some loans",
    "macro path": "the home economy",
}


def reactions_section(context: Context) -> Section | None:
    results = context.results
    if not results.has("lending_totals"):
        return None
    totals, paths = results.read("reaction_totals"), results.read("feedback_paths")
    area, mode = next(iter(areas(totals).values())), fullest_mode(totals)
    weights = paths.groupby("country")["area_weight"].first()
    economy = AREA if AREA in weights else weights.idxmax()
    gdp = paths[paths["country"] == economy][["scenario", "mode", "period", "gdp_pct"]]
    total = in_area(totals, area).merge(gdp)
    total["loans_pct"] = 100 * (total["gross_loans"] / total["gross_loans"].iloc[0] - 1)
    last = total[total["quarter"] == total["quarter"].max()].set_index(["scenario", "mode"])
    stressed = last.xs(STATIC, level="mode")["cet1_ratio_pct"]
    worst = stressed.drop(BASELINE).idxmin() if len(stressed) > 1 else BASELINE
    where = "the euro area" if economy == AREA else economy
    assumed = _assumed(context)
    blocks: list[Text | Chart | Table] = [
        Text(
            "The ECB's BEAST model runs each scenario with loans held still (static), with banks choosing their "
            "lending (dynamic), and with their excess deleveraging fed back to the economy as a credit supply shock."
        ),
        _paths(total, worst, "cet1_ratio_pct", f"Lending less holds up the CET1 ratio of {banks_of(area)}", "%"),
        _paths(total, worst, "gdp_pct", f"What banks' reactions do to real GDP in {where}", "% above the vintage"),
        _summary(last),
        _lending(results.read("lending_totals"), worst, mode),
        *_countries(paths, worst, mode),
        _banks(context, worst, mode),
        *evidence(context, worst),
        Table("What stands in for missing inputs", assumed, "The main ones. Data quality lists them all."),
    ]
    findings = [_finding(total, last, worst, mode, banks_of(area), where, context)]
    if lacking := _mostly_assumed(context):
        findings.append(f"That model rests on stand-ins for {lacking}. Read its results as illustrative.")
    statements = results.read("reacting_statements")
    sheets = {
        "Reaction totals": totals,
        "Reacting banks": statements.loc[statements["quarter"] % 4 == 0, _BANK_COLUMNS],
        "Feedback": paths,
        "Behaviour": results.read("behaviour_equations"),
    }
    return Section("Lending and feedback", list(blocks), findings, sheets=sheets)


def _finding(
    total: pd.DataFrame, last: pd.DataFrame, scenario: str, mode: str, who: str, where: str, context: Context
) -> str:
    calm, last = last.loc[(BASELINE, mode), "cet1_ratio_pct"], last.loc[scenario]
    start, end, static = total.iloc[0], last.loc[mode], last.loc[STATIC]
    path = total[(total["scenario"] == scenario) & (total["mode"] == mode)].set_index("period")["cet1_ratio_pct"]
    text = (
        f'If banks react (BEAST, {count(start["banks"], "bank")}), loans under "{scenario}" change by '
        f"{end['loans_pct']:+.1f}% by {end['period']}, and the CET1 ratio of {who} goes from "
        f"{start['cet1_ratio_pct']:.1f}% to {end['cet1_ratio_pct']:.1f}% ({static['cet1_ratio_pct']:.1f}% with loans "
        f"held still, {calm:.1f}% in the baseline), with {count(end['banks_short'], 'bank')} below target."
    )
    if path.idxmin() not in (start["period"], end["period"]):
        text += f" On the way the ratio falls to {path.min():.1f}%, in {path.idxmin()}."
    if mode == FEEDBACK:
        text += f" The feedback moves GDP in {where} by a further {end['gdp_pct'] - static['gdp_pct']:+.1f} points."
    if RELEASE in last.index:
        points = context.study.parameters.macroprudential.buffer_release_points
        gain = last.loc[RELEASE, ["loans_pct", "gdp_pct"]] - end[["loans_pct", "gdp_pct"]]
        text += f" {'Releasing' if points > 0 else 'Raising'} buffers by {abs(points):g}% of risk-weighted assets"
        text += f" moves loans by {gain['loans_pct']:+.1f} points"
        text += f" and GDP by {gain['gdp_pct']:+.1f}." if mode == FEEDBACK else "."
    return text


def _paths(total: pd.DataFrame, first: str, column: str, title: str, unit: str) -> Chart:
    figures, styles = {}, charts.scenario_styles(_MODES)
    for scenario in dict.fromkeys([first, *total["scenario"]]):
        runs = total[total["scenario"] == scenario].set_index("period").groupby("mode", sort=False)[column]
        lines = [charts.line(_MODES[mode], series, styles[mode]) for mode, series in runs]
        figures[scenario] = charts.figure(lines, unit)
    ends = total[total["scenario"] == first].groupby("mode")[column].last()
    if column == "cet1_ratio_pct" and ends[DYNAMIC] <= ends[STATIC]:
        title = title.replace("Lending less holds up", "Reacting doesn't lift")
    return Chart(title, "Static and dynamic share the scenario's path." * (column == "gdp_pct"), figures)


def _summary(last: pd.DataFrame) -> Table:
    headings = {
        "scenario": "Scenario",
        "mode": "Balance sheet",
        "cet1_ratio_pct": "CET1 ratio, %",
        "loans_pct": "Loan growth, %",
        "bad_loans_pct": "Bad loans, %",
        "gdp_pct": "GDP growth, %",
        "banks_short": "Banks below target",
        "banks_restricted": "Banks with dividends capped",
    }
    rows = headed(last.reset_index().replace({"mode": _MODES}), headings)
    note = "Growth is since the vintage. Missing AT1 or Tier 2 capital can cap dividends above the CET1 target."
    return Table(f"The modes side by side, at {last['period'].iloc[0]}", rows, note)


def _lending(lending: pd.DataFrame, scenario: str, mode: str) -> Chart:
    rows = lending[(lending["scenario"] == scenario) & (lending["mode"] == mode)]
    views = {
        "By sector": rows["sector"],
        "At home and abroad": rows["at_home"].map({True: "at home", False: "abroad"}),
        "By capital": rows["ever_short"].map({True: "below target at some point", False: "always above target"}),
    }
    figures, styles = {}, charts.scenario_styles(_CAUSES)
    for view, groups in views.items():
        sums = rows.groupby(groups).sum(numeric_only=True)
        growth = 100 * sums[list(_CAUSES)].div(sums["opening_loans"], axis="index")
        bars = [charts.bars(name, growth[column], styles[column]["color"]) for column, name in _CAUSES.items()]
        figures[view] = charts.figure(bars, "% of today's loans", barmode="relative")
    weakest = (
        rows.groupby("sector")[list(_CAUSES)].sum().sum(axis="columns") / rows.groupby("sector")["opening_loans"].sum()
    )
    note = "Excess deleveraging is the extra cut by banks that are short of capital or whose bad loans are rising."
    return Chart(f'Under "{scenario}", {weakest.idxmin()} loans fare worst', note, figures)


def _countries(paths: pd.DataFrame, scenario: str, mode: str) -> list[Chart]:
    if mode != FEEDBACK:
        return []
    last = paths[(paths["scenario"] == scenario) & (paths["quarter"] == paths["quarter"].max())]
    gdp = last.pivot(index="country", columns="mode", values="gdp_pct")
    extra = (gdp[FEEDBACK] - gdp[STATIC]).loc[lambda change: change != 0].sort_values()
    if extra.empty:
        return []
    figure = charts.figure([charts.bars("feedback", extra, charts.VERMILION)], "Points of GDP")
    return [
        Chart(f"The feedback costs {extra.index[0]} most", f'Under "{scenario}", with trade spillovers.', {"": figure})
    ]


def _banks(context: Context, scenario: str, mode: str) -> Table:
    rows = context.results.read("reacting_statements")
    rows = rows[(rows["scenario"] == scenario) & (rows["mode"] == mode)].groupby("bank_id")
    figures = {
        "today": rows["cet1_ratio_pct"].first(),
        "lowest": rows["cet1_ratio_pct"].min(),
        "target": rows["target_pct"].last(),
        "loans": 100 * (rows["gross_loans"].last() / rows["gross_loans"].first() - 1),
    }
    banks = largest(context.results.read("reacting_banks")).join(pd.DataFrame(figures), on="bank_id")
    nearest = banks.loc[(banks["lowest"] - banks["target"]).nsmallest(12).index]
    headings = {"bank_name": "Bank", "assets": "Assets", "today": "CET1 today, %", "lowest": "Lowest, %"}
    headings |= {"target": "Target, %", "loans": "Loan growth, %"}
    return Table("Closest to their targets, among the 60 largest banks", headed(nearest, headings), folded=True)


def _stand_ins(context: Context) -> pd.DataFrame:
    fallbacks, banks = context.results.read("fallbacks"), context.results.read("reacting_banks")
    banks = banks[["bank_id"]].assign(share=100 * banks["total_assets"] / banks["total_assets"].sum())
    return fallbacks[fallbacks["analysis"] == MODEL].drop_duplicates(["bank_id", "field", "method"]).merge(banks)


def _assumed(context: Context) -> pd.DataFrame:
    rows = _stand_ins(context).groupby(["field", "method"])["share"].agg(["size", "sum"]).reset_index()
    rows = rows.assign(field=rows["field"].map(_KEY_INPUTS)).dropna()
    return headed(rows, {"field": "Input", "method": "Stand-in", "size": "Banks", "sum": "Their assets, %"})


def _mostly_assumed(context: Context) -> str:
    shares = _stand_ins(context).drop_duplicates(["bank_id", "field"]).groupby("field")["share"].sum().round()
    named = shares.reindex(list(_KEY_INPUTS)).loc[lambda share: share >= 10].rename(_KEY_INPUTS)
    groups = named.index.to_series().groupby(named.to_numpy()).agg(", ".join)[::-1]
    return "; ".join(f"{names} (banks with {share:.0f}% of assets)" for share, names in groups.items())
