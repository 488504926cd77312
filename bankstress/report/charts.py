"""Plotly figures as plain dictionaries, in Okabe and Ito's colours for colour-blind readers."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bankstress.report.content import Figure

BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#555555"
_COLOURS = [BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
# Dashes tell scenarios apart in black and white too.
_DASHES = ["dash", "solid", "dot", "dashdot", "longdash", "longdashdot"]
# One hue from light to dark, so that only lightness carries the value.
_HEAT = [[0, "#fff7ec"], [0.15, "#fdd49e"], [0.4, "#fc8d59"], [0.7, "#d7301f"], [1, "#7f0000"]]
# No data, then the five quintiles from blue to red.
_QUINTILES = ["#d9d9d9", "#4575b4", "#abd9e9", "#ffffbf", "#fdae61", "#d73027"]


def label(text: object) -> str:
    """Plotly reads a subset of HTML in any label, and users name scenarios."""
    return html.escape(str(text), quote=False)


def values(numbers: ArrayLike, decimals: int = 2) -> list[Any]:
    """Nested lists with None for a missing number, as JSON needs."""
    array = np.round(np.asarray(numbers, dtype=float), decimals)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def scenario_styles(scenarios: Iterable[str]) -> dict[str, dict[str, Any]]:
    styles = {
        name: {"color": _COLOURS[number % len(_COLOURS)], "dash": _DASHES[number % len(_DASHES)], "width": 2.5}
        for number, name in enumerate(scenarios)
    }
    return styles | {"actual": {"color": GREY, "width": 2}}


def line(name: str, series: pd.Series, style: Mapping[str, Any], **extra: Any) -> dict[str, Any]:
    trace = {"type": "scatter", "mode": "lines", "name": label(name), "legendgroup": label(name), "line": style}
    return trace | {"x": series.index.tolist(), "y": values(series)} | extra


def bars(name: str, series: pd.Series, colour: str) -> dict[str, Any]:
    return {
        "type": "bar",
        "name": label(name),
        "x": list(series.index),
        "y": values(series),
        "marker": {"color": colour},
    }


def band(name: str, low: pd.Series, high: pd.Series, colour: str) -> list[dict[str, Any]]:
    edge = {"width": 0, "color": colour}
    return [
        line(name, low, edge, showlegend=False),
        line(name, high, edge, showlegend=False, fill="tonexty", fillcolor=f"{colour}26"),
    ]


def figure(traces: Sequence[Mapping[str, Any]], y_title: str, **layout: Any) -> Figure:
    return {"data": list(traces), "layout": {"yaxis": {"title": {"text": y_title}}, "hovermode": "x unified"} | layout}


def small_multiples(panels: Mapping[str, Sequence[Mapping[str, Any]]], ticks: Sequence[str]) -> Figure:
    columns = 3
    rows = -(-len(panels) // columns)
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "ygap": 0.3, "xgap": 0.22}
    layout: dict[str, Any] = {
        "grid": grid,
        "height": 60 + 220 * rows,
        "annotations": [],
        "margin": {"t": 55},
        "hovermode": "x unified",
    }
    traces = []
    for number, (title, lines) in enumerate(panels.items(), 1):
        axis = "" if number == 1 else str(number)
        traces += [
            {
                **trace,
                "xaxis": f"x{axis}",
                "yaxis": f"y{axis}",
                "showlegend": trace.get("showlegend", True) and number == 1,
            }
            for trace in lines
        ]
        layout[f"xaxis{axis}"] = {"tickvals": list(ticks)}
        place = {"xref": f"x{axis} domain", "yref": f"y{axis} domain", "x": 0, "y": 1, "yanchor": "bottom"}
        layout["annotations"].append({"text": f"<b>{title}</b>", "showarrow": False, "xanchor": "left", **place})
    return {"data": traces, "layout": layout}


def waterfall(start: tuple[str, float], steps: pd.Series, end: str, y_title: str) -> Figure:
    trace = {
        "type": "waterfall",
        "x": list(range(len(steps) + 2)),
        "y": [round(start[1], 6), *values(steps, 6), 0],
        "measure": ["absolute", *["relative"] * len(steps), "total"],
        "text": [f"{start[1]:.1f}", *(f"{round(step, 1) + 0:+.1f}" for step in steps), f"{start[1] + steps.sum():.1f}"],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "none",
        "increasing": {"marker": {"color": BLUE}},
        "decreasing": {"marker": {"color": VERMILION}},
        "totals": {"marker": {"color": GREY}},
        "connector": {"line": {"color": "#bbbbbb", "width": 1}},
    }
    # Bars stand at positions, since two with the same name would be drawn as one.
    axis = {"tickvals": trace["x"], "ticktext": [label(start[0]), *steps.index, label(end)], "tickangle": -40}
    return figure([trace], y_title, showlegend=False, height=400, xaxis=axis)


def heatmap(shares: pd.DataFrame, most: float = 100, unit: str = "%") -> Figure:
    """Columns are (group, period) pairs. A missing cell is left grey and marked, so that it can't pass for safe."""
    groups, periods = ([label(part) for part in shares.columns.get_level_values(level)] for level in (0, 1))
    axes = {
        "type": "heatmap",
        "x": [groups, periods],
        "y": list(shares.index),
        "xgap": 2,
        "ygap": 2,
        "hoverongaps": False,
    }
    measured = {
        "z": values(shares, 1),
        "text": [["" if np.isnan(share) else f"{share:.0f}" for share in row] for row in shares.to_numpy(float)],
        "texttemplate": "%{text}",
        "zmin": 0,
        "zmax": most,
        "colorscale": _HEAT,
        "colorbar": {"ticksuffix": unit, "thickness": 12, "outlinewidth": 0},
        "hovertemplate": "%{y}, %{x}: %{z}" + unit + "<extra></extra>",
    }
    missing = {
        "z": values(np.where(shares.isna(), 0, np.nan)),
        "text": np.where(shares.isna(), "n/a", "").tolist(),
        "texttemplate": "%{text}",
        "colorscale": [[0, "#d9d9d9"], [1, "#d9d9d9"]],
        "showscale": False,
        "hoverinfo": "skip",
    }
    layout = {"yaxis": {"autorange": "reversed", "showgrid": False}, "xaxis": {"tickangle": -90}}
    height = max(440, 150 + 23 * len(shares))
    return {"data": [axes | missing, axes | measured], "layout": layout | {"height": height}}


def quintile_map(quintiles: pd.DataFrame, counts: pd.DataFrame) -> Figure:
    """Colour is the quintile, and the figure in a cell is the number of indicators behind it. Grey has none."""
    steps = [[(step + edge) / 6, colour] for step, colour in enumerate(_QUINTILES) for edge in (0, 1)]
    legend = {"tickvals": list(range(6)), "ticktext": ["no data", "1, safest", "2", "3", "4", "5, worst"]}
    trace = {
        "type": "heatmap",
        "x": list(quintiles.columns),
        "y": [label(row) for row in quintiles.index],
        "z": quintiles.fillna(0).to_numpy(dtype=int).tolist(),
        "text": counts.fillna(0).to_numpy(dtype=int).tolist(),
        "texttemplate": "(%{text})",
        "textfont": {"size": 9},
        "zmin": -0.5,
        "zmax": 5.5,
        "xgap": 1,
        "ygap": 1,
        "colorscale": steps,
        "colorbar": legend | {"thickness": 12, "outlinewidth": 0, "len": 200, "lenmode": "pixels"},
        "hovertemplate": "%{y}, %{x}: %{text} indicators<extra></extra>",
    }
    axes = {"yaxis": {"autorange": "reversed", "showgrid": False, "dtick": 1}, "xaxis": {"tickangle": -90, "dtick": 1}}
    return {"data": [trace], "layout": axes | {"height": max(300, 110 + 20 * len(quintiles))}}


def radar(rings: pd.DataFrame) -> Figure:
    """A ring of percentages for each column. A spoke without a figure is a gap in the ring, not a zero."""
    closed = rings.iloc[[*range(len(rings)), 0]]
    traces = [
        {
            "type": "scatterpolar",
            "mode": "lines+markers",
            "name": label(name),
            "theta": [label(spoke) for spoke in closed.index],
            "r": values(closed[name], 0),
            "line": style,
        }
        for name, style in zip(closed, scenario_styles(closed).values(), strict=False)
    ]
    polar = {
        "radialaxis": {"range": [0, 100], "ticksuffix": "%", "dtick": 25, "tickfont": {"size": 9}},
        "angularaxis": {"rotation": 90, "direction": "clockwise"},
    }
    return {"data": traces, "layout": {"polar": polar, "height": 400, "margin": {"l": 125, "r": 125, "t": 100}}}
