"""The structural panel VAR of section 3: its sample, trade links, restrictions, draws and impulse responses."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bankstress.arrays import Flags, Floats
from bankstress.audit import Audit
from bankstress.econometrics.identification import central_impact, draw_impacts, impulse_responses
from bankstress.econometrics.panel_var import fit_panel_var
from bankstress.econometrics.var import VarDraws
from bankstress.errors import MissingInputs
from bankstress.macroprudential.conditions import AREA, VARIABLES, Conditions
from bankstress.macroprudential.fields import OTHER_COUNTRIES
from bankstress.macroprudential.parameters import MacroprudentialParameters
from bankstress.periods import quarter_label

CREDIT_SUPPLY = "credit_supply"
# Table 3: responses on impact. A shock can't be named without the first of its variables.
RESTRICTIONS: dict[str, dict[str, int]] = {
    "aggregate_supply": {"gdp": 1, "prices": -1},
    "monetary_policy": {"short_rate": -1, "gdp": 1, "prices": 1},
    "aggregate_demand": {"gdp": 1, "prices": 1, "short_rate": 1},
    CREDIT_SUPPLY: {
        "loans": 1, "gdp": 1, "prices": 0, "unemployment": 0, "short_rate": 0, "long_rate": 0, "imports": 1,
        "export_prices": 0, "house_prices": 0, "lending_rate": -1, "share_prices": 1,
    },
    "long_rate": {"long_rate": 1, "prices": 0, "short_rate": 0},
    "house_prices": {"house_prices": 1, "prices": 0, "long_rate": 0},
    "unemployment": {"unemployment": -1, "gdp": 0},
    "share_prices": {"share_prices": 1, "gdp": 0, "short_rate": 0, "house_prices": 0},
}  # fmt: skip
# The draw that holds the posterior mean, which simulations use.
CENTRAL = 0
_ESSENTIAL = ["gdp", "prices", "short_rate", "long_rate", "loans"]
_FEWEST_QUARTERS, _MOST_QUARTERS_BEHIND = 40, 4
_RESPONSE_QUARTERS = 21
_BANDS = {"low": 0.16, "median": 0.5, "high": 0.84}


def restrictions(variables: list[str]) -> pd.DataFrame:
    """Variables by the shocks that they can identify; missing where a response is free."""
    named = {shock: signs for shock, signs in RESTRICTIONS.items() if next(iter(signs)) in variables}
    return pd.DataFrame(named, dtype=float).reindex(variables)


def foreign_variables(variables: list[str], countries: int) -> dict[str, str]:
    """Each exogenous variable, and the partners' variable that it averages (section 2.1)."""
    links = {"foreign_demand": "imports" if "imports" in variables else "gdp", "foreign_prices": "export_prices"}
    return {name: variable for name, variable in links.items() if variable in variables and countries > 1}


def modelled_sample(
    conditions: Conditions, markets: Collection[str], parameters: MacroprudentialParameters
) -> tuple[list[str], list[str]]:
    """Those of the `markets` that have enough of the essential series, and the variables that they all have."""
    known = np.isfinite(conditions.levels[:, : conditions.today + 1])
    usable = conditions.estimable(parameters)[: conditions.today + 1]

    def enough(rows: Flags, variables: list[str]) -> bool:
        complete = np.asarray(known[rows][..., np.isin(list(VARIABLES), variables)].all(axis=(0, 2)))
        return bool((complete & usable).sum() >= _FEWEST_QUARTERS and complete[-1 - _MOST_QUARTERS_BEHIND :].any())

    names = conditions.countries
    rows = np.array([enough(names == name, _ESSENTIAL) for name in names]) & (names != OTHER_COUNTRIES)
    rows &= np.isin(np.arange(len(names)), conditions.places(list(markets)))
    rows &= (names != AREA) | ~(rows & (names != AREA) & (conditions.area_weights > 0)).any()
    if not rows.any() or not enough(rows, _ESSENTIAL):
        raise MissingInputs(
            f"the panel VAR needs {_FEWEST_QUARTERS} quarters of growth, inflation, both rates and loan_volume (or "
            "bank_credit_to_gdp_pct) for a country that the banks lend to, ending within a year of the vintage"
        )
    variables = list(_ESSENTIAL)
    for name in VARIABLES:
        variables += [name] * (name not in variables and enough(rows, [*variables, name]))
    return list(names[rows]), [name for name in VARIABLES if name in variables]


def trade_weights(
    conditions: Conditions,
    markets: Collection[str],
    trade: pd.DataFrame,
    parameters: MacroprudentialParameters,
    audit: Audit,
) -> pd.DataFrame:
    """Each modelled country's share of exports to each other. What is left goes to the rest of the world."""
    countries, _ = modelled_sample(conditions, markets, parameters)
    size = conditions.area_weights[conditions.countries.get_indexer(countries)]
    partners = (size if size.all() else 1) * (1 - np.eye(len(countries)))
    shares = parameters.trade_within_pct / 100 * partners / partners.sum(axis=1, keepdims=True).clip(min=1e-12)
    weights = pd.DataFrame(
        shares, pd.Index(countries, name="country"), pd.Index(countries, name="counterparty_country")
    )
    exports = trade[trade["country"] != trade["counterparty_country"]].set_index(["country", "counterparty_country"])
    given = (exports["exports"] / exports.groupby("country")["exports"].transform("sum")).unstack()
    given = given.reindex(index=weights.index, columns=weights.columns).fillna(0)
    assumed = given.sum(axis="columns") == 0
    if assumed.any() and len(countries) > 1:
        audit.note(
            f"There are no trade weights for {', '.join(weights.index[assumed])}. We assume that "
            f"{parameters.trade_within_pct:g}% of their exports go to the other modelled countries, "
            f"{'by their GDP' if size.all() else 'in equal parts'}."
        )
    table = given.mask(assumed, weights, axis="index").stack().rename("weight").reset_index()
    return table.assign(assumed=table["country"].map(assumed))


def trade_matrix(weights: pd.DataFrame) -> pd.DataFrame:
    return weights.pivot(index="country", columns="counterparty_country", values="weight")


def modelled_series(conditions: Conditions, trade: pd.DataFrame, variables: list[str]) -> tuple[Floats, Floats]:
    """Endogenous and exogenous, countries by quarters by variables. In the past, the world moved with the partners."""
    series = conditions.levels[conditions.countries.get_indexer(trade.index)][..., np.isin(list(VARIABLES), variables)]
    partners = trade.to_numpy() / trade.to_numpy().sum(axis=1, keepdims=True).clip(min=1e-12)
    columns = [variables.index(name) for name in foreign_variables(variables, len(trade)).values()]
    return series, np.tensordot(partners, series[..., columns], 1)


def economy_draws(
    conditions: Conditions, weights: pd.DataFrame, parameters: MacroprudentialParameters, audit: Audit
) -> pd.DataFrame:
    """A row for each country, draw and variable: its coefficients, then each shock's effect on impact."""
    trade = trade_matrix(weights)
    _, variables = modelled_sample(conditions, trade.index, parameters)
    series, foreign = modelled_series(conditions, trade, variables)
    usable = conditions.estimable(parameters) & np.isfinite(series).all(axis=(0, 2))
    if (still := np.ptp(series[:, usable], axis=1) == 0).any():
        country, variable = np.argwhere(still)[0]
        raise MissingInputs(f"{VARIABLES[variables[variable]]} never moves in {trade.index[country]}, as the VAR needs")
    random = np.random.default_rng(parameters.seed)
    posterior = fit_panel_var(series, foreign, parameters.var_lags, usable, parameters.var_draws, random)
    signs = restrictions(variables)
    _describe(conditions.quarters[usable], list(trade.index), variables, audit)
    terms = [f"{name}_lag{lag}" for lag in range(1, parameters.var_lags + 1) for name in variables]
    terms += [*foreign_variables(variables, len(trade)), "constant"]
    shocks = [*signs, *(f"unnamed{number + 1}" for number in range(len(variables) - len(signs.columns)))]
    tables = []
    for number, country in enumerate(trade.index):
        coefficients, covariances = posterior.coefficients[:, number], posterior.covariances[:, number]
        if (impacts := draw_impacts(covariances, signs.to_numpy(), parameters.rotations, random)) is None:
            raise MissingInputs(f"no rotation of the VAR for {country} meets the sign restrictions")
        central = central_impact(covariances.mean(axis=0), signs.to_numpy(), impacts)
        slopes = np.concatenate([coefficients.mean(axis=0)[None], coefficients[impacts.draws]]).mT
        figures = np.concatenate([slopes, np.concatenate([central[None], impacts.matrices])], axis=-1)
        keys = pd.MultiIndex.from_product([[country], range(len(figures)), variables])
        table = pd.DataFrame(figures.reshape(len(keys), -1), keys, [*terms, *(f"{shock}_shock" for shock in shocks)])
        table.insert(0, "weight", np.repeat([0, *impacts.weights], len(variables)))
        tables.append(table)
    return pd.concat(tables).rename_axis(["country", "draw", "variable"]).reset_index()


def _describe(quarters: np.ndarray, countries: list[str], variables: list[str], audit: Audit) -> None:
    text = (
        f"The panel VAR covers {', '.join(countries)}, on {len(quarters)} quarters from {quarter_label(quarters[0])} "
        f"to {quarter_label(quarters[-1])}."
    )
    if absent := [name for name in VARIABLES if name not in variables]:
        kept = restrictions(variables).columns
        lost = [f"the {shock} shock" for shock in RESTRICTIONS if shock not in kept]
        lost += [f"{name} under the {shock} shock" for shock in kept for name in absent if name in RESTRICTIONS[shock]]
        text += f" It lacks {', '.join(VARIABLES[name] for name in absent)}, which drops these restrictions: "
        text += "; ".join(lost).replace("_", " ") + "."
    audit.note(text)


def draw_arrays(draws: pd.DataFrame, columns: str) -> Floats:
    """One country's draws by variables by the columns whose names match."""
    figures = draws.filter(regex=columns).to_numpy()
    return figures.reshape(draws["draw"].nunique(), draws["variable"].nunique(), figures.shape[1])


def shock_names(draws: pd.DataFrame) -> list[str]:
    return [name.removesuffix("_shock") for name in draws.filter(regex="_shock$")]


def response_bands(draws: pd.DataFrame) -> pd.DataFrame:
    """To each named shock of one standard deviation, other countries held still: percent, or points for a rate."""
    variables, tables = list(draws["variable"].unique()), {}
    shocks = list(restrictions(variables))
    keys = pd.MultiIndex.from_product([range(_RESPONSE_QUARTERS), variables, shocks])
    for country, rows in draws.groupby("country"):
        impacts = draw_arrays(rows, "_shock$")
        model = VarDraws(draw_arrays(rows, r"_lag\d$|^constant$").mT, impacts @ impacts.mT)
        responses = impulse_responses(model, impacts[..., : len(shocks)], _RESPONSE_QUARTERS).reshape(len(impacts), -1)
        weights = rows.groupby("draw")["weight"].first().to_numpy()
        bands = np.quantile(responses, list(_BANDS.values()), axis=0, weights=weights, method="inverted_cdf")
        tables[country] = pd.DataFrame(bands.T, keys, list(_BANDS)).assign(central=responses[CENTRAL])
    return pd.concat(tables).rename_axis(["country", "quarter", "variable", "shock"]).reset_index()
