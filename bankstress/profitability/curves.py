"""The yield curve: its history, its three factors (Section B, equation 9) and its forward rates."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bankstress.arrays import Floats
from bankstress.audit import Audit
from bankstress.bonds import LONG_MATURITY_YEARS, SHORT_MATURITY_YEARS
from bankstress.fields import TENORS
from bankstress.periods import quarter_numbers
from bankstress.profitability.parameters import ProfitabilityParameters

FACTORS = ["level", "slope", "curvature"]
BUCKET_YEARS = np.arange(1, 16)
BUCKET_COLUMNS = [f"yield_{years}y_pct" for years in BUCKET_YEARS]
_GRID_YEARS = np.arange(1, 4 * BUCKET_YEARS[-1] + 1) / 4
_TENOR_YEARS = np.array(list(TENORS.values()))
_ENDS = {"yield_3m_pct": "short_rate_pct", "yield_10y_pct": "long_rate_pct"}
_MIN_POINTS_TO_JUDGE = 5


def loadings(maturity_years: ArrayLike, parameters: ProfitabilityParameters) -> Floats:
    """Maturities by factors."""
    years = np.asarray(maturity_years, dtype=float)
    if parameters.curve == "quadratic":
        return years[:, None] ** np.arange(3)
    scaled = parameters.nelson_siegel_decay * years
    slope = -np.expm1(-scaled) / scaled
    return np.column_stack([np.ones_like(years), slope, slope - np.exp(-scaled)])


def _interpolated(points: Floats, maturity_years: ArrayLike) -> Floats:
    """Straight lines between one date's known tenors, and flat beyond them."""
    known = np.isfinite(points)
    return np.interp(np.asarray(maturity_years, dtype=float), _TENOR_YEARS[known], points[known])


def _observed(macro: pd.DataFrame, background: pd.DataFrame) -> pd.DataFrame:
    """By country and period, yields by tenor. The macro history's two rates stand in for their points."""
    keys = ["country", "period"]
    table = background.merge(macro[[*keys, *_ENDS.values()]], how="outer", on=keys).set_index(keys)
    points = table[[f"yield_{tenor}_pct" for tenor in TENORS]]
    return points.fillna({point: table[rate] for point, rate in _ENDS.items()}).dropna(subset=list(_ENDS))


def yield_curves(
    macro: pd.DataFrame,
    background: pd.DataFrame,
    countries: Collection[str],
    parameters: ProfitabilityParameters,
    audit: Audit,
) -> pd.DataFrame:
    """By country and quarter: the factors, their fit to the points up to 15 years, and each bucket's yield."""
    observed = _observed(macro, background)
    observed = observed[observed.index.get_level_values("country").isin(list(countries))]
    points = observed.to_numpy()
    grid = np.array([_interpolated(row, _GRID_YEARS) for row in points]).reshape(-1, len(_GRID_YEARS))
    factors = grid @ np.linalg.pinv(loadings(_GRID_YEARS, parameters)).T
    judged = observed.loc[:, (_GRID_YEARS[0] <= _TENOR_YEARS) & (_GRID_YEARS[-1] >= _TENOR_YEARS)]
    errors = judged - factors @ loadings([TENORS[name.split("_")[1]] for name in judged], parameters).T
    table = pd.DataFrame(factors, index=observed.index, columns=FACTORS).assign(
        points=judged.count(axis="columns"),
        mean_yield_pct=judged.mean(axis="columns"),
        yield_variance=judged.var(axis="columns", ddof=0),
        error_variance=(errors**2).mean(axis="columns"),
        yield_3m_pct=grid[:, 0],
        **dict(zip(BUCKET_COLUMNS, grid[:, 4 * BUCKET_YEARS - 1].T, strict=True)),
    )
    if thin := list(table.groupby("country")["points"].last().loc[lambda count: count < 3].index):
        audit.note(f"The yield curve of {', '.join(thin)} is a line from the short to the long rate: give more tenors.")
    return table.reset_index()


def curve_fit(curves: pd.DataFrame, parameters: ProfitabilityParameters) -> pd.DataFrame:
    """By country, the percentage of variance explained: of all yields, and of their differences across maturities.

    Three factors fit a few points trivially, so quarters with under five are left out.
    """
    rows = curves[(curves["points"] >= _MIN_POINTS_TO_JUDGE) & (curves["period"] >= f"{parameters.var_first_year}Q1")]
    grouped = rows.groupby("country")
    error, across = grouped["error_variance"].mean(), grouped["yield_variance"].mean()
    columns = {
        "quarters": grouped.size(),
        "fit_pct": 100 * (1 - error / (across + grouped["mean_yield_pct"].var(ddof=0))),
        "shape_fit_pct": 100 * (1 - error / across),
        "error_bp": 100 * np.sqrt(error),
    }
    return pd.DataFrame(columns).reset_index()


def annual_yields(curves: pd.DataFrame, vintage_quarter: int, years: int) -> Floats:
    """One country's average yield in each of the last `years` years, by bucket. A gap takes the nearest curve."""
    quarterly = curves[BUCKET_COLUMNS].set_axis(quarter_numbers(curves["period"]))
    wanted = np.arange(vintage_quarter - 4 * years + 1, vintage_quarter + 1)
    return quarterly.reindex(wanted, method="nearest").to_numpy().reshape(years, 4, -1).mean(axis=1)


def forward_rates(
    macro: pd.DataFrame, background: pd.DataFrame, country: str, vintage: str, quarters: int, audit: Audit
) -> Floats:
    """The short and the ten-year rate that the vintage's curve implies for the middle of each coming quarter."""
    today = background[(background["country"] == country) & (background["period"] == vintage)]
    closing = today[[f"closing_yield_{tenor}_pct" for tenor in TENORS]].dropna(
        subset=[f"closing_{name}" for name in _ENDS]
    )
    if closing.empty:
        audit.note(f"Forward rates in {country} come from the average curve of {vintage}, as no daily yields reach it.")
    points = closing.to_numpy()[0] if len(closing) else _observed(macro, background).loc[(country, vintage)].to_numpy()
    start = (np.arange(quarters) + 0.5) / 4
    return np.column_stack([_forward(points, start, years) for years in (SHORT_MATURITY_YEARS, LONG_MATURITY_YEARS)])


def _forward(points: Floats, start_years: Floats, term_years: float) -> Floats:
    def log_growth(years: Floats) -> Floats:
        return years * np.log1p(_interpolated(points, years) / 100)

    return 100 * np.expm1((log_growth(start_years + term_years) - log_growth(start_years)) / term_years)
