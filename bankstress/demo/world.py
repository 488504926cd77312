"""The demo's statements: annual ratios from the true equations, then quarterly accounts that produce them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.demo import truth
from bankstress.demo.economies import simulate_economies
from bankstress.demo.population import simulate_exposures, simulate_population
from bankstress.demo.products import add_curves_and_credit, interest_by_product
from bankstress.econometrics.ardl import iterate
from bankstress.fields import bank_fields
from bankstress.panel.macro import annual_macro
from bankstress.periods import quarter_labels, quarter_number
from bankstress.scenarios.paths import MacroPaths

_EARNING_SHARE = 0.93
_NOISE_SD = {
    "interest_income_pct": 0.04, "interest_expense_pct": 0.04, "loan_losses_pct": 0.10, "bad_loans_pct": 0.15,
    "allowance_pct": 0.05, "fee_income_pct": 0.02, "other_income_pct": 0.02,
}  # fmt: skip
# The share of banks that never report a field.
_UNREPORTED = {
    "risk_weighted_assets": 0.04, "cet1_capital": 0.05, "afs_securities": 0.15, "afs_maturity_years": 0.6,
    "trading_maturity_years": 0.6, "afs_hedge_pct": 0.4, "dividends": 0.15, "nonperforming_loans": 0.03,
}  # fmt: skip
_PATCHY = ["cash", "securities", "deposits", "nonperforming_loans", "net_income", "tax"]
_EMPTY_CELLS = 0.01


@dataclass(frozen=True)
class World:
    # As a vendor would export them: millions of dollars, income year to date, and cells missing.
    filings: pd.DataFrame
    macro: pd.DataFrame
    exposures: pd.DataFrame
    # Each bank's true coefficients, in columns named `equation:term`.
    banks: pd.DataFrame


def simulate_world(seed: int = truth.SEED) -> World:
    random = np.random.default_rng(seed)
    macro = simulate_economies(random)
    banks = simulate_population(random)
    exposures = simulate_exposures(random, banks)
    abroad = exposures.rename(columns={"counterparty_country": "country"})
    weights = pd.concat([abroad, banks.loc[~banks["international"], ["country"]].reset_index().assign(weight=1.0)])
    # The first year has no lags.
    history = MacroPaths.from_table(annual_macro(macro, truth.LAST_PERIOD).dropna(axis="columns", how="all").dropna())
    conditions = {name: paths[0] for name, paths in history.for_banks(weights, banks.index).items()}
    quarters = np.arange(quarter_number(truth.FIRST_PERIOD), quarter_number(truth.LAST_PERIOD) + 1)
    annual = _annual_ratios(random, banks, conditions) | {"growth": conditions["gdp_growth"] + 2}
    ratios = {name: np.repeat(values, 4, axis=1)[:, -len(quarters) :] for name, values in annual.items()}
    accounts = _accounts(random, banks, ratios, quarters)
    filings = _as_filed(random, banks, accounts, quarters)
    macro = add_curves_and_credit(random, macro)
    products = interest_by_product(random, banks, macro, accounts)
    filings = filings.merge(_as_filed(random, banks, products, quarters)[["bank_id", "period", *products]])
    filings["gsib"] = filings["bank_id"].map(banks["international"]).astype(float)
    return World(filings, macro, exposures.drop(columns="weight"), banks)


def _annual_ratios(
    random: np.random.Generator, banks: pd.DataFrame, conditions: dict[str, Floats]
) -> dict[str, Floats]:
    funding_cost = 0.7 * conditions["short_rate"].mean(axis=1) + 0.6
    normal = {name.removeprefix("normal_"): banks[name].to_numpy() for name in banks if name.startswith("normal_")}
    revenue = normal["margin_pct"] * _EARNING_SHARE + normal["fee_income_pct"]
    normal |= {
        "interest_expense_pct": funding_cost,
        "interest_income_pct": funding_cost + normal["margin_pct"],
        "allowance_pct": normal["bad_loans_pct"] * normal["coverage"],
        "other_income_pct": normal["pre_tax_return_pct"]
        + normal["loan_losses_pct"] * banks["loan_share"].to_numpy()
        - revenue,
    }
    ratios = {}
    for outcome, noise_sd in _NOISE_SD.items():
        common = (truth.SATELLITES | truth.RATE_CONTROLS)[outcome]
        slopes = {term: np.full(len(banks), value) for term, value in common.items()}
        if outcome in truth.RATE_CONTROLS:
            slopes = {
                term: slope * (banks["country"] != truth.NO_PASS_THROUGH).to_numpy() for term, slope in slopes.items()
            }
            slopes |= {term: banks[f"{outcome}:{term}"].to_numpy() for term in ("lag", "short_rate", "short_rate_lag")}
        lag = slopes.pop("lag")
        impulses = random.normal(0, noise_sd, conditions["gdp_growth"].shape)
        for term, slope in slopes.items():
            impulses += slope[:, None] * (conditions[term] - conditions[term].mean(axis=1, keepdims=True))
        ratios[outcome] = normal[outcome][:, None] + iterate(0.0, lag, impulses)
        if outcome not in ("loan_losses_pct", "other_income_pct"):
            ratios[outcome] = ratios[outcome].clip(min=0.02)
    return ratios


def _assets(random: np.random.Generator, banks: pd.DataFrame, growth_pct: Floats, quarters: np.ndarray) -> Floats:
    log_growth = growth_pct / 400 + random.normal(0, 0.012, growth_pct.shape)
    assets = banks[["opening_assets"]].to_numpy() * np.exp(np.cumsum(log_growth, axis=1))
    for target in np.flatnonzero(banks["acquirer"] >= 0):
        buyer, deal = banks["acquirer"].iloc[target], banks["closes"].iloc[target] - quarters[0]
        assets[buyer, deal:] *= 1 + assets[target, deal] / assets[buyer, deal]
    return assets


def _accounts(
    random: np.random.Generator, banks: pd.DataFrame, ratios: dict[str, Floats], quarters: np.ndarray
) -> dict[str, Floats]:
    bank = {name: banks[[name]].to_numpy() for name in banks.select_dtypes(float)}
    assets = _assets(random, banks, ratios["growth"], quarters)

    def wandering(share: Floats, sd: float) -> Floats:
        return share * np.exp(iterate(0.0, 0.9, random.normal(0, sd, assets.shape)))

    def earned(ratio: str, stock: Floats) -> Floats:
        opening = np.concatenate([stock[:, :1], stock[:, :-1]], axis=1)
        return ratios[ratio] / 400 * (opening + stock) / 2

    loans = assets * wandering(bank["loan_share"], 0.012)
    securities = assets * bank["securities_share"]
    books = {
        "total_assets": assets,
        "cash": assets * 0.05,
        "gross_loans": loans,
        "loan_loss_allowance": loans * ratios["allowance_pct"] / 100,
        "nonperforming_loans": loans * ratios["bad_loans_pct"] / 100,
        "trading_assets": assets * bank["trading_share"],
        "securities": securities,
        "afs_securities": securities * bank["afs_share"],
        "risk_weighted_assets": assets * bank["risk_weight"],
        "interest_bearing_liabilities": assets * 0.88,
        **{
            name: bank[name] * np.ones_like(assets)
            for name in ("afs_maturity_years", "trading_maturity_years", "afs_hedge_pct")
        },
        "interest_income": earned("interest_income_pct", assets * _EARNING_SHARE),
        "interest_expense": earned("interest_expense_pct", assets * 0.88),
        "fee_income": earned("fee_income_pct", assets),
        "provisions": earned("loan_losses_pct", loans),
    }
    books["earning_assets"] = assets * _EARNING_SHARE - books["loan_loss_allowance"] + books["nonperforming_loans"]
    revenue = books["interest_income"] - books["interest_expense"] + books["fee_income"]
    books["pre_tax_profit"] = revenue + earned("other_income_pct", assets) - books["provisions"]
    books["tax"] = bank["tax_rate"] * books["pre_tax_profit"].clip(min=0)
    books["net_income"] = books["pre_tax_profit"] - books["tax"]
    books["dividends"] = bank["payout"] * books["net_income"].clip(min=0)
    # Owners close a tenth of the gap to their target each quarter, by issuing or buying back shares.
    retained = (books["net_income"] - books["dividends"]) / books["risk_weighted_assets"]
    ratio = bank["target_cet1_ratio"] + iterate(0.0, 0.9, retained - retained.mean(axis=1, keepdims=True))
    books["cet1_capital"] = ratio * books["risk_weighted_assets"]
    books["tier1_capital"] = books["cet1_capital"] + 0.01 * books["risk_weighted_assets"]
    books["equity"] = books["tier1_capital"] + 0.005 * assets
    books["total_liabilities"] = assets - books["equity"]
    books["deposits"] = books["total_liabilities"] * wandering(bank["deposit_share"], 0.02).clip(max=0.98)
    return books


def _as_filed(
    random: np.random.Generator, banks: pd.DataFrame, books: dict[str, Floats], quarters: np.ndarray
) -> pd.DataFrame:
    exists = (quarters >= banks[["opens"]].to_numpy()) & (quarters < banks[["closes"]].to_numpy())
    filed = exists & (~banks[["files_annually"]].to_numpy() | (quarters % 4 == 3))
    bank, quarter = np.nonzero(filed)
    filings = banks[["bank_name", "country", "parent_id"]].iloc[bank].reset_index()
    filings["period"] = quarter_labels(quarters[quarter])
    for name, values in books.items():
        if name in bank_fields("flow"):
            values = (values * exists).reshape(len(banks), -1, 4).cumsum(axis=2).reshape(exists.shape)
        cells = values[filed] / (1 if name in bank_fields("ratio") else 1e6)
        cells[(random.random(len(banks)) < _UNREPORTED.get(name, 0))[bank]] = np.nan
        cells[random.random(len(cells)) < _EMPTY_CELLS * (name in _PATCHY)] = np.nan
        filings[name] = cells.round(3)
    return filings
