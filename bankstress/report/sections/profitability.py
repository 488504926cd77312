"""What paths of interest rates do to margins and returns."""

import pandas as pd

from bankstress.profitability.results import INCOME_LINES
from bankstress.profitability.simulation import FORWARD_CURVE, LOW_FOR_LONG
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Figure, Section, Table, Text
from bankstress.report.sections.profitability_evidence import evidence, rate_chart
from bankstress.report.wording import areas, banks_of, count, in_area
from bankstress.scenarios.parameters import BASELINE

_PATH_WORDS = {LOW_FOR_LONG: "If rates are low for long", FORWARD_CURVE: "If rates follow today's forward curve"}
_BANK_COLUMNS = [
    "net_interest_margin_pct", "return_on_equity_pct", "revenue_gain_needed_pct", "cost_cut_needed_pct", "net_income",
]  # fmt: skip


def profitability_section(context: Context) -> Section | None:
    results = context.results
    findings: list[str] = []
    blocks: list[Text | Chart | Table] = []
    sheets = {}
    if results.has("profitability_totals"):
        totals = results.read("profitability_totals")
        widest = next(iter(areas(totals).values()))
        findings, blocks = _findings(context, totals, widest), _outlook(context, totals, widest)
        more_blocks, more_sheets = evidence(context)
        blocks += more_blocks
        sheets = {"Profitability totals": totals, "Profitability by bank": _by_bank(context), **more_sheets}
    if results.has("cost_of_equity"):
        sheets["Cost of equity"] = costs = results.read("cost_of_equity")
        findings += _equity_findings(costs, context.vintage)
        blocks.append(_equity_chart(costs))
    return Section("Profitability", list(blocks), findings, sheets=sheets) if blocks else None


def _ends(totals: pd.DataFrame, area: tuple[str, str]) -> tuple[pd.Series, pd.DataFrame]:
    """The vintage's row, and each scenario's last."""
    rows = in_area(totals, area)
    return rows[rows["year"] == 0].iloc[0], rows[rows["year"] == rows["year"].max()].set_index("scenario")


def _findings(context: Context, totals: pd.DataFrame, area: tuple[str, str]) -> list[str]:
    start, ends = _ends(totals, area)
    built_in = [name for name in _PATH_WORDS if name in ends.index and name not in context.study.scenarios]
    name = next(iter(built_in), BASELINE)
    end, target = ends.loc[name], context.study.parameters.profitability.target_return_pct
    countries = context.study.parameters.profitability.countries
    whose = f"banks in {', '.join(countries)}" if countries and area[0] == "global" else banks_of(area)
    finding = (
        f"{_PATH_WORDS.get(name, 'Under the baseline')}, the net interest margin of {whose} goes from "
        f"{start['net_interest_margin_pct']:.2f}% to {end['net_interest_margin_pct']:.2f}% of assets by "
        f"{end['period']}, and their return on equity from {start['return_on_equity_pct']:.1f}% to "
        f"{end['return_on_equity_pct']:.1f}%"
    )
    if name == LOW_FOR_LONG and FORWARD_CURVE in built_in:
        finding += f", against {ends.at[FORWARD_CURVE, 'return_on_equity_pct']:.1f}% on today's forward curve"
    finding += (
        f". Banks with {end['assets_below_target_pct']:.0f}% of assets would then earn under {target:g}%, against "
        f"{start['assets_below_target_pct']:.0f}% today."
    )
    relief = 100 * (ends["provisions"] / ends["average_total_assets"]).pipe(lambda ratio: ratio[BASELINE] - ratio[name])
    if (points := relief * end["average_total_assets"] / end["average_equity"]) >= 1:
        finding += f" That return leans on provisions falling with rates, which adds {points:.1f} points before tax."
    return [finding]


def _outlook(context: Context, totals: pd.DataFrame, area: tuple[str, str]) -> list[Text | Chart | Table]:
    parameters = context.study.parameters.profitability
    start, ends = _ends(totals, area)
    last = ends["period"].iloc[0]
    target = {
        "return_on_equity_pct": "Return on equity, %",
        "banks_below_target": "Banks below the target",
        "assets_below_target_pct": "Their assets, %",
        "revenue_gain_needed_pct": "Revenue gain needed, %",
        "cost_cut_needed_pct": "Or cost cut, %",
        "banks_held_back": "Banks at a capital limit",
    }
    columns = pd.concat([start.to_frame(context.vintage).T, ends]).infer_objects()
    statement = (100 * columns[INCOME_LINES].div(columns["average_total_assets"], axis="index")).T
    statement.index = [
        line.replace("_", " ")
        .capitalize()
        .replace("Nonint", "Non-int")
        .replace("Non op", "Non-op")
        .replace("Pre t", "Pre-t")
        for line in INCOME_LINES
    ]
    return [
        Text(
            f"This is a second method, that of the IMF's April 2020 GFSR, for {count(start['banks'], 'bank')}. "
            "Loans grow with the economy, yields and funding costs reprice gradually, and other income and costs stay "
            "neutral. It shows what interest rates do to earnings. It is no test of solvency: its provisions "
            "follow a rough elasticity, and its capital ratios improve when lending falls."
        ),
        Chart(
            _spread("The net interest margin", ends["net_interest_margin_pct"], start, 2),
            "Over average assets.",
            _paths(totals, "net_interest_margin_pct"),
        ),
        Chart(
            _spread("The return on equity", ends["return_on_equity_pct"], start, 1),
            "After tax, over average equity.",
            _paths(totals, "return_on_equity_pct"),
        ),
        rate_chart(context),
        Table(
            f"Reaching a return of {parameters.target_return_pct:g}% in {last}",
            columns[list(target)].rename(columns=target).rename_axis("Scenario").reset_index(),
            f"For {banks_of(area)}. The gap of those below the target is over all banks' revenue or costs.",
        ),
        Table(
            f"The income statement at {context.vintage} and in {last}",
            statement.rename_axis("% of average assets").reset_index(),
            decimals=2,
            folded=True,
        ),
    ]


def _paths(totals: pd.DataFrame, measure: str) -> dict[str, Figure]:
    styles = charts.scenario_styles(totals["scenario"].unique())
    return {
        label: charts.figure(
            [
                charts.line(name, rows.set_index("period")[measure], styles[name], y=charts.values(rows[measure], 3))
                for name, rows in in_area(totals, area).groupby("scenario", sort=False)
            ],
            "%",
        )
        for label, area in areas(totals).items()
    }


def _by_bank(context: Context) -> pd.DataFrame:
    """The vintage and the last year; the warehouse has those between."""
    rows = context.results.read("forward_statements")
    rows = rows[(rows["year"] == rows["year"].max()) | ((rows["year"] == 0) & (rows["scenario"] == BASELINE))]
    names = context.results.read("forward_positions")[["bank_id", "bank_name", "country", "currency"]]
    return names.merge(rows[["bank_id", "scenario", "period", *_BANK_COLUMNS]])


def _equity_findings(costs: pd.DataFrame, vintage: str) -> list[str]:
    today = costs[costs["period"] == vintage].dropna(subset="return_gap_points")
    if today.empty:
        return []
    return [
        f"Share prices imply a median cost of equity of {today['cost_of_equity_pct'].median():.1f}%. Of "
        f"{count(len(today), 'listed bank')}, {(today['return_gap_points'] < 0).sum():,} earn less than theirs."
    ]


def _spread(subject: str, ends: pd.Series, start: pd.Series, decimals: int) -> str:
    today, low, high = (f"{figure:.{decimals}f}%" for figure in (start[ends.name], ends.min(), ends.max()))
    return f"{subject} goes from {today} to between {low} and {high}"


def _equity_chart(costs: pd.DataFrame) -> Chart:
    names = {"cost_of_equity_pct": "Cost of equity", "return_on_equity_pct": "Return on equity"}
    styles = charts.scenario_styles(names)
    groups = {"All listed banks": costs} | (
        dict(list(costs.groupby("country"))) if costs["country"].nunique() > 1 else {}
    )
    figures = {
        label: charts.figure(
            [
                charts.line(text, rows.groupby("period")[name].median(), styles[name], mode="lines+markers")
                for name, text in names.items()
            ],
            "%",
        )
        for label, rows in groups.items()
    }
    note = "Medians. The cost is the expected return over price to book, for banks expected to make a profit."
    required, earned = costs[costs["period"] == costs["period"].max()][list(names)].median()
    return Chart(f"Shareholders require {required:.1f}% of the median bank, which earns {earned:.1f}%", note, figures)
