"""The reverse stress tests, and their scenario files."""

import numpy as np
import pandas as pd

from bankstress.capital_at_risk.reverse import MAX_DISTANCE_SD, scenario_file
from bankstress.capital_at_risk.totals import BANK
from bankstress.report.content import Chart, Context, Section, Text
from bankstress.report.outlook import RATIO_NAMES
from bankstress.report.sections.scenario import economy_figures
from bankstress.report.wording import banks_of


def reverse_section(context: Context) -> Section | None:
    if not context.results.has("reverse_scenarios"):
        return None
    tests, banks = context.results.read("reverse_scenarios"), context.results.read("starting_positions")
    blocks: list[Text | Chart] = [
        Text(
            "A reverse test finds the macro path nearest the VAR's central one that reaches a chosen ratio, with no "
            "surprises of banks' own. Distance is in standard deviations of the shocks."
        )
    ]
    findings, files = [], {}
    for number, rows in tests.groupby("test"):
        test, own = rows.iloc[0], banks
        who = banks_of((test["level"], test["area"]))
        if test["level"] == BANK:
            own = banks[banks["bank_id"] == test["bank_id"]]
            who = own["bank_name"].fillna(own["bank_id"]).iloc[0]
        elif test["level"] == "country":
            own = banks[banks["country"] == test["area"][:2]]
        aim = f"the {RATIO_NAMES[test['ratio']]} of {who} to {test['below_pct']:.1f}%"
        if pd.isna(test["distance_sd"]):
            findings.append(
                f"The search found no macro path within {MAX_DISTANCE_SD} standard deviations that takes {aim}."
            )
            continue
        sizes = own[own["country"].isin(rows["country"])].groupby("country")["total_assets"].sum()
        countries = list(sizes.sort_values(ascending=False).index)
        files[name := f"reverse_{number}.csv"] = scenario_file(rows)
        findings.append(_finding(rows[rows["country"] == countries[0]], aim, name))
        figures = economy_figures(context, rows.assign(scenario="reverse test"), countries)
        blocks.append(
            Chart(f"The likeliest way to take {aim}", f"Saved as {name}, beside this page.", figures, wide=True)
        )
    return Section("Reverse test", list(blocks), findings, files=files)


def _finding(path: pd.DataFrame, aim: str, file: str) -> str:
    if not (distance := path["distance_sd"].iloc[0]):
        return f"The VAR's central path already takes {aim} ({file})."
    output = 100 * np.expm1((np.log1p(path["gdp_growth_pct"] / 100) / 4).cumsum())
    features = [f"GDP falls {-output.min():.1f}%" if output.min() < 0 else f"GDP ends {output.iloc[-1]:.1f}% higher"]
    if path["unemployment_pct"].notna().all():
        features.append(f"unemployment reaches {path['unemployment_pct'].max():.1f}%")
    features.append(f"the long rate ends at {path['long_rate_pct'].iloc[-1]:.1f}%")
    return (
        f"For the economy alone to take {aim}, the likeliest path lies {distance:.1f} standard deviations out. "
        f"In {path['country'].iloc[0]}, {', '.join(features[:-1])} and {features[-1]} ({file})."
    )
