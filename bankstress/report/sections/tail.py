"""Capital at risk: the distribution of outcomes, and who makes its tail."""

import pandas as pd

from bankstress.report import charts
from bankstress.report.content import Chart, Context, Figure, Section, Table, Text
from bankstress.report.outlook import RATIO_NAMES, Outlook
from bankstress.report.wording import areas, banks_of, chance, headed, in_area, largest, money
from bankstress.scenarios.parameters import BASELINE

_BANKS_DRAWN, _BANKS_LISTED = 20, 12
_MACRO = {"gdp_growth": "GDP growth, %", "unemployment": "Unemployment, %", "short_rate": "Short rate, %"}


def tail_section(context: Context) -> Section | None:
    results, parameters = context.results, context.study.parameters.capital_at_risk
    if not (results.has("tail_shares") and (outlook := Outlook.of(results))):
        return None
    fans, risks, breaches, placed = map(
        results.read, ["capital_fans", "capital_at_risk", "breach_chances", "scenario_chances"]
    )
    if in_area(risks, outlook.area).empty:
        return None
    ratio, name, banks = outlook.ratio, RATIO_NAMES[outlook.ratio], results.read("starting_positions")
    risk = in_area(risks, outlook.area).set_index("ratio").loc[ratio]
    named = in_area(placed, outlook.area).query("ratio == @ratio").set_index("scenario")
    own = in_area(breaches, outlook.area)
    shares = in_area(results.read("tail_shares"), outlook.area).query("ratio == @ratio")
    finding = (
        f"On the worst {parameters.tail_pct:g}% of {parameters.paths:,} drawn paths, the {name} of "
        f"{banks_of(outlook.area)} falls to {risk['tail_lowest_pct']:.1f}% or lower, and on average to "
        f'{risk["tail_mean_lowest_pct"]:.1f}%. It goes as low as under "{outlook.worst}" on '
        f"{chance(named.loc[outlook.worst, 'chance_as_low_pct'], parameters.paths)} of them."
    )
    if len(floors := own[(own["ratio"] == ratio) & (own["expected_breaches"] >= 0.1)]):
        floor = floors.iloc[0]
        finding += (
            f" On an average path, {floor['expected_breaches']:,.1f} banks go below {floor['minimum_pct']:g}%, "
            f"short of {money(floor['expected_capital_shortfall'], floor['currency'])}."
        )
    if parameters.residuals != "none":
        finding += " Unlike the scenarios, these paths add banks' own surprises."
    finding += " Their chances are a model's, and likely too low."
    blocks: list[Text | Chart | Table] = [
        Text(
            "Each path draws the economy from a Bayesian VAR with fat tails, and each bank's own surprises from past "
            "errors, and runs them through the stress test. The model makes deep recessions rarer than they have been. "
            "In the US back-test its bands were about right for single banks, and too narrow for the system."
        ),
        Chart(
            f"Nine paths in ten end with a {name} of {_range(in_area(fans, outlook.area), ratio)}",
            "Bands hold 50%, 90% and 98% of the paths. The lines are the named scenarios.",
            _area_fans(fans[fans["ratio"] == ratio], outlook),
        ),
        Chart(
            "Single banks range more widely than their total",
            "The same bands, for the largest banks. The workbook has every bank's risk.",
            _bank_fans(fans[fans["ratio"] == ratio], largest(banks, _BANKS_DRAWN), name),
        ),
        _minimums(own),
        _contributors(shares, banks, risk, parameters.tail_pct),
        *_economies(context),
    ]
    ceiling = breaches.assign(
        minimum="below " + breaches["minimum_pct"].map("{:g}% ".format) + breaches["ratio"].map(RATIO_NAMES)
    )
    by_bank = ceiling.dropna(subset="bank_id").pivot(index="bank_id", columns="minimum", values="breach_chance_pct")
    sheets = {
        "Capital at risk": risks,
        "Breach chances": by_bank.add_suffix(", chance in %").reset_index(),
        "Scenario chances": placed[placed["bank_id"].isna()].drop(columns="bank_id"),
        "Tail shares": shares,
    }
    return Section("Capital at risk", list(blocks), [finding], sheets=sheets)


def _range(fans: pd.DataFrame, ratio: str) -> str:
    last = fans[fans["ratio"] == ratio].iloc[-1]
    return f"{last['p5']:.1f}% to {last['p95']:.1f}%"


def _fan(rows: pd.DataFrame) -> list[dict[str, object]]:
    path = rows.set_index("period")
    bands = [
        charts.band(f"{100 - 2 * low}%", path[f"p{low}"], path[f"p{100 - low}"], charts.GREY) for low in (1, 5, 25)
    ]
    return [*(trace for band in bands for trace in band), charts.line("median", path["p50"], {"color": charts.GREY})]


def _area_fans(fans: pd.DataFrame, outlook: Outlook) -> dict[str, Figure]:
    styles, figures = charts.scenario_styles(outlook.scenarios), {}
    for label, area in areas(outlook.totals).items():
        if len(rows := in_area(fans, area)):
            lines = [
                charts.line(name, outlook.path(name, area)[outlook.ratio], styles[name]) for name in outlook.scenarios
            ]
            figures[label] = charts.figure([*_fan(rows), *lines], f"{RATIO_NAMES[outlook.ratio]}, %")
    return figures


def _bank_fans(fans: pd.DataFrame, banks: pd.DataFrame, name: str) -> dict[str, Figure]:
    labels = (banks["bank_name"].fillna("") + " (" + banks["bank_id"] + ")").set_axis(banks["bank_id"])
    rows = dict(list(fans[fans["bank_id"].isin(labels.index)].groupby("bank_id")))
    return {label: charts.figure(_fan(rows[bank]), f"{name}, %") for bank, label in labels.items() if bank in rows}


def _minimums(breaches: pd.DataFrame) -> Table:
    rows = breaches.assign(
        minimum=breaches["ratio"].map(RATIO_NAMES) + breaches["minimum_pct"].map(" of {:g}%".format),
        shortfall=list(map(money, breaches["expected_capital_shortfall"], breaches["currency"])),
    )
    headings = {
        "minimum": "Minimum",
        "breach_chance_pct": "Chance that the total is below it, %",
        "expected_breaches": "Banks below it, on average",
        "banks": "Of",
        "shortfall": "Their shortfall, on average",
    }
    return Table(
        "Breaches at any year-end", headed(rows, headings), "One bank's surplus covers no other's shortfall.", 2
    )


def _contributors(shares: pd.DataFrame, banks: pd.DataFrame, risk: pd.Series, tail_pct: float) -> Table:
    rows = shares.nlargest(_BANKS_LISTED, "fall_points").merge(banks[["bank_id", "bank_name"]])
    headings = {
        "bank_name": "Bank",
        "fall_points": "Its part in the fall, points",
        "tail_share_pct": "Share of the fall, %",
        "size_share_pct": "Share of the total's size, %",
        "tail_breach_chance_pct": "Its chance of a breach there, %",
    }
    note = (
        f"On the worst {tail_pct:g}% of paths, where the total falls by {risk['expected_shortfall_points']:.1f} points."
    )
    return Table("The banks that make the tail", headed(rows.fillna({"bank_name": rows["bank_id"]}), headings), note, 2)


def _economies(context: Context) -> list[Chart]:
    if not context.results.has("drawn_macro_fans"):
        return []
    fans, scenarios = context.results.read("drawn_macro_fans"), context.results.read("annual_scenarios")
    scenarios, figures = scenarios[scenarios["scenario"] != BASELINE], {}
    styles = charts.scenario_styles([BASELINE, *scenarios["scenario"].unique()])
    for country in context.results.read("starting_positions")["country"].value_counts().index:
        drawn, panels = fans[fans["country"] == country], {}
        named = scenarios[scenarios["country"] == country].set_index("period").groupby("scenario", sort=False)
        for variable, title in _MACRO.items():
            if len(rows := drawn[drawn["variable"] == variable]):
                panels[title] = [
                    *_fan(rows),
                    *(charts.line(name, path[variable], styles[name]) for name, path in named),
                ]
        if panels:
            figures[country] = charts.small_multiples(panels, list(drawn["period"].unique()))
    return [Chart("The drawn economies, beside the scenarios", "Years' averages.", figures, wide=True)]
