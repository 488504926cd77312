"""The scenarios: their paths and their severity."""

import numpy as np
import pandas as pd

from bankstress.periods import quarter_label, quarter_number
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Figure, Section, Table
from bankstress.report.wording import in_area

_PANELS = {
    "gdp": "Real GDP, vintage = 100",
    "unemployment_pct": "Unemployment, %",
    "inflation_pct": "Inflation, % a year",
    "short_rate_pct": "Short rate, %",
    "long_rate_pct": "Long rate, %",
    "corporate_spread_pct": "Corporate spread, points",
}
_SEVERITY_COLUMNS = {
    "area": "Area",
    "scenario": "Scenario",
    "two_year_growth_pct": "Two-year growth, %",
    "historical_mean_pct": "Historical mean, %",
    "sd_below_mean": "Below the mean, sd",
    "sd_below_baseline": "Below the baseline, sd",
}
_QUARTERS_OF_HISTORY = 12


def scenario_section(context: Context) -> Section | None:
    results = context.results
    if not (results.has("scenario_severity") and results.has("capital_totals")):
        return None
    paths, severity = results.read("scenario_paths"), results.read("scenario_severity")
    banks = results.read("starting_positions")["country"].value_counts()
    countries = sorted(banks.index, key=lambda country: (-banks[country], country))
    figures = economy_figures(context, paths, countries)
    by_country = severity["level"] == "country"
    regional = len(countries) > 1 and (severity["level"] == "global").any()
    widest = severity[~by_country] if regional else severity[by_country & severity["area"].isin(countries)]
    note = "Cumulative real GDP growth over the first two years, as in Table 2.1.5 of the October 2023 GFSR."
    if regional:
        note += " Countries weigh by their banks' assets."
    own = in_area(severity, ("country", countries[0]))
    deepest = own.loc[own["two_year_growth_pct"].idxmin()]
    name, growth = deepest[["scenario", "two_year_growth_pct"]]
    title = f'Under "{name}", GDP in {countries[0]} moves by {growth:+.1f}% in two years'
    blocks: list[Chart | Table] = [
        Chart(title, "Quarterly; history in grey.", figures, wide=True),
        Table("How severe the scenarios are", widest[list(_SEVERITY_COLUMNS)].rename(columns=_SEVERITY_COLUMNS), note),
    ]
    return Section("Scenarios", list(blocks), sheets={"Scenarios": paths, "Severity": severity})


def economy_figures(context: Context, paths: pd.DataFrame, countries: list[str]) -> dict[str, Figure]:
    since = quarter_label(quarter_number(context.vintage) - _QUARTERS_OF_HISTORY)
    history = context.results.read("macro_panel", since)
    return {
        country: _paths(history[history["country"] == country], paths[paths["country"] == country])
        for country in countries
    }


def _paths(history: pd.DataFrame, paths: pd.DataFrame) -> Figure:
    def indexed(rows: pd.DataFrame) -> pd.DataFrame:
        output = np.exp((np.log1p(rows["gdp_growth_pct"] / 100) / 4).cumsum())
        return rows.assign(gdp=100 * output / output.iloc[len(history) - 1]).set_index("period")

    series = {"actual": indexed(history)}
    for name, rows in paths.groupby("scenario", sort=False):
        series[name] = indexed(pd.concat([history, rows])).iloc[len(history) - 1 :]
    styles = charts.scenario_styles(paths["scenario"].unique())
    panels = {
        title: [charts.line(name, rows[variable], styles[name]) for name, rows in series.items()]
        for variable, title in _PANELS.items()
        if series["actual"][variable].notna().any()
    }
    return charts.small_multiples(
        panels, [history["period"].iloc[0], history["period"].iloc[-1], paths["period"].max()]
    )
