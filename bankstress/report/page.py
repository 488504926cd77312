"""Renders the report as one HTML file that loads nothing from anywhere."""

from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from bankstress import __version__
from bankstress.report.content import Report


def _cell(value: object, decimals: int) -> str:
    if pd.isna(value):
        return "n/a"
    if isinstance(value, float):
        return f"{round(value, decimals) + 0:,.{decimals}f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bankstress.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"cell": _cell, "kind": lambda block: type(block).__name__}
    environment.tests["numeric"] = pd.api.types.is_numeric_dtype
    return environment


def write_page(report: Report, path: Path) -> None:
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    page = templates().get_template("page.html").render(report=report, plotly=plotly, version=__version__)
    path.write_text(page, encoding="utf-8")
