"""The simulated rates and the estimates behind the profitability projection."""

from typing import Any

import numpy as np
import pandas as pd

from bankstress.econometrics.regression import ESTIMATED
from bankstress.profitability.curves import curve_fit
from bankstress.profitability.drivers import gsib_sensitivity_pct
from bankstress.profitability.elasticities import MODEL, estimated_gsib_sensitivity_pct
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Figure, Table, Text

_PANELS = {
    "short_rate": "Short rate, %",
    "yield_5y": "Five-year yield, %",
    "credit_growth": "Credit growth, %",
    "loans": "Loan yield, change",
    "other_assets": "Other assets' yield, change",
    "total_assets": "Yield on all assets, change",
    "deposits": "Deposit cost, change",
    "other_liabilities": "Other funding cost, change",
    "total_liabilities": "Cost of all funding, change",
}
_FACTOR_COLOURS = {
    "short rate": charts.BLUE,
    "term spread": "#56B4E9",
    "other macro": "#E69F00",
    "bank factors": "#009E73",
    "unexplained": "#bbbbbb",
}


def rate_chart(context: Context) -> Chart:
    paths = context.results.read("simulated_paths")
    styles = charts.scenario_styles(paths["scenario"].unique())
    figures = {}
    for country, rows in paths.groupby("country"):
        panels: dict[str, list[dict[str, Any]]] = {}
        for variable, title in _PANELS.items():
            for name, path in rows[rows["variable"] == variable].set_index("period").groupby("scenario", sort=False):
                band = charts.band(name, path["low"], path["high"], styles[name]["color"])
                panels.setdefault(title, []).extend([*band, charts.line(name, path["mean"], styles[name])])
        figures[country] = figure = charts.small_multiples(panels, list(rows["period"].unique()[::2]))
        for trace in figure["data"]:
            if not trace["line"]["width"]:
                trace |= {"showlegend": False, "hoverinfo": "skip"}
    note = "Annual averages, with 90% bands. Changes are points since the vintage, before each bank's floors."
    return Chart("How market rates pass into yields and funding costs", note, figures, wide=True)


def evidence(context: Context) -> tuple[list[Text | Chart | Table], dict[str, pd.DataFrame]]:
    results, parameters = context.results, context.study.parameters.profitability
    repricing, terms = results.read("repricing_parameters"), results.read("elasticities")
    terms = terms[terms["model"] == MODEL].dropna(axis="columns", how="all")
    causes, fit = results.read("margin_decomposition"), curve_fit(results.read("yield_curves"), parameters)
    note = (
        f"Medians and 90% intervals, drawn by {' and '.join(repricing['backend'].unique())}. Where the two overlap "
        "much, the data says little."
    )
    blocks: list[Text | Chart | Table] = [
        Chart("How long repricing takes, before and after the data", note, _intervals(repricing))
    ]
    if len(causes):
        note = "For the average bank, since the first year shown."
        figures = {country: _causes(rows) for country, rows in causes.groupby("country")}
        blocks.append(Chart("What moved the margin in the past", note, figures))
    blocks.append(_margin_table(terms))
    if gsibs := results.read("forward_positions")["gsib"].sum():
        share = gsib_sensitivity_pct(terms, parameters)
        text = f"The {gsibs} G-SIBs' rates are taken to move {share:.0f}% as much as other banks'."
        if (own := estimated_gsib_sensitivity_pct(terms)) is not None:
            text += f" This study's own regression gives {own:.0f}%."
        blocks.append(Text(text))
    if len(fit):
        headers = ["Country", "Quarters", "Yields explained, %", "Shape explained, %", "Typical error, bp"]
        blocks.append(
            Table("How well three factors fit the yield curve", fit.set_axis(headers, axis="columns"), folded=True)
        )
    sheets = {
        "Simulated rates": results.read("simulated_paths"),
        "Repricing": repricing,
        "Profitability regressions": terms,
        "Margin decomposition": causes,
    }
    return blocks, sheets


def _intervals(repricing: pd.DataFrame) -> dict[str, Figure]:
    figures = {}
    for country, rows in repricing[repricing["parameter"].str.endswith("_book_maturity_years")].groupby("country"):
        names = rows["book"].str.replace("_", " ") + ", " + rows["parameter"].str.split("_").str[0] + " book"
        traces = [
            {
                "type": "scatter",
                "mode": "markers",
                "name": name,
                "x": charts.values(rows[f"{prefix}median"]),
                "y": charts.values(np.arange(len(rows)) + offset),
                "marker": {"color": colour, "size": 8},
                "hoverinfo": "x+name",
                "error_x": {
                    "array": charts.values(rows[f"{prefix}high"] - rows[f"{prefix}median"]),
                    "arrayminus": charts.values(rows[f"{prefix}median"] - rows[f"{prefix}low"]),
                    "width": 0,
                },
            }
            for name, prefix, offset, colour in (
                ("prior", "prior_", -0.15, "#999999"),
                ("posterior", "", 0.15, charts.BLUE),
            )
        ]
        axis = {"tickvals": list(range(len(rows))), "ticktext": list(names), "autorange": "reversed", "zeroline": False}
        layout = {"yaxis": axis, "xaxis": {"title": {"text": "Average maturity, years"}, "rangemode": "tozero"}}
        figures[country] = {"data": traces, "layout": layout}
    return figures


def _causes(rows: pd.DataFrame) -> Figure:
    points = rows.pivot(index="period", columns="factor", values="margin_points")
    bars = [
        {
            "type": "bar",
            "name": name,
            "x": list(points.index),
            "y": charts.values(points[name]),
            "marker": {"color": colour},
        }
        for name, colour in _FACTOR_COLOURS.items()
    ]
    total = charts.line("change", points.sum(axis="columns"), {"color": "#222222", "width": 2})
    return charts.figure(
        [*bars, total], "Points of assets", barmode="relative", xaxis={"tickvals": list(points.index[::5])}
    )


def _margin_table(terms: pd.DataFrame) -> Table:
    rows = terms[terms["equation"] == "nim"]
    shown = pd.DataFrame(
        {
            "Term": rows["term"].str.replace("_", " ").str.capitalize().str.replace("Gdp", "GDP"),
            "Estimate": rows["estimate"].mask(rows["status"].str.startswith("dropped")),
            "Standard error": rows["std_error"],
            "The IMF's estimate": rows["published_estimate"],
            "Note": rows["status"].replace(ESTIMATED, ""),
        }
    )
    note = "Points of the margin for one point of each term. The workbook has the other equations."
    return Table("The margin regression", shown, note, decimals=3, folded=True)
