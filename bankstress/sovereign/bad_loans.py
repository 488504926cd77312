"""Losses on the stock of bad loans, its flows, and the cost of two policies to reduce it (section B)."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.errors import MissingInputs
from bankstress.panel.norms import peers_then_default
from bankstress.sovereign.parameters import SCENARIOS, Scenario, SovereignParameters

NO_FORMATION = "none"


def bad_loan_stocks(banks: pd.DataFrame, parameters: SovereignParameters, audit: Audit) -> pd.DataFrame:
    names = ["country", "gross_loans", "nonperforming_loans", "loan_loss_allowance"]
    banks = banks.set_index("bank_id").reindex(columns=[*names, "nonperforming_allowance", "nonperforming_collateral"])
    reserves = banks["nonperforming_allowance"].fillna(banks["loan_loss_allowance"])
    known = banks["nonperforming_loans"].notna() & reserves.notna()
    if not known.any():
        raise MissingInputs("no bank reports nonperforming_loans and loan_loss_allowance")
    audit.exclude(banks.index[~known], "no bad loans or no allowance reported")
    banks = banks[known]
    stock = banks["nonperforming_loans"]
    whole = banks.index[banks["nonperforming_allowance"].isna()]
    audit.fallback(whole, "nonperforming_allowance", "derived: loan_loss_allowance, up to its bad loans")
    reported = pd.Series(percent(banks["nonperforming_collateral"], stock), banks.index).clip(upper=100)
    secured = peers_then_default(banks, reported, "secured share of bad loans", parameters.secured_pct, audit)
    columns = {"reserves": np.minimum(reserves[known], stock), "secured_pct": secured}
    return banks[names[:3]].assign(**columns).reset_index()


def _blend(stocks: pd.DataFrame, secured: float, unsecured: float) -> pd.Series:
    return unsecured + (secured - unsecured) * stocks["secured_pct"] / 100


def _loss_rate(stocks: pd.DataFrame, parameters: SovereignParameters, scenario: Scenario) -> pd.Series:
    return _blend(stocks, parameters.secured_loss_pct[scenario], parameters.unsecured_loss_pct[scenario]) / 100


def bad_loan_losses(stocks: pd.DataFrame, parameters: SovereignParameters) -> pd.DataFrame:
    """All bad loans are sold. Reserves bear the first loss, and any that are left over aren't released."""
    weight = _blend(stocks, parameters.secured_risk_weight_pct, parameters.unsecured_risk_weight_pct) / 100
    tables = []
    for scenario in SCENARIOS:
        gross = stocks["nonperforming_loans"] * _loss_rate(stocks, parameters, scenario)
        columns = {
            "loss_before_reserves": gross,
            "loss": (gross - stocks["reserves"]).clip(lower=0),
            "risk_weight_relief": stocks["nonperforming_loans"] * weight,
        }
        tables.append(pd.DataFrame({"scenario": scenario, "bank_id": stocks["bank_id"], **columns}))
    return pd.concat(tables, ignore_index=True)


def bad_loan_flows(annual: pd.DataFrame) -> pd.DataFrame:
    """The paper's two identities. A merger brings in stocks that no flow explains, so its year is left out."""
    stocks = ["gross_loans", "nonperforming_loans", "loan_loss_allowance"]
    opening = annual[["bank_id", "year", *stocks]].groupby("bank_id").shift()
    disposals = opening["loan_loss_allowance"] + annual["provisions"] - annual["loan_loss_allowance"]
    flows = annual[["bank_id", "country", "currency", "parent_id", "period", "year"]].assign(
        opening_loans=opening["gross_loans"],
        disposals=disposals,
        new_bad_loans=annual["nonperforming_loans"] - opening["nonperforming_loans"] + disposals,
        net_charge_offs=annual.get("net_charge_offs", np.nan),
    )
    whole = (annual["year"] == opening["year"] + 1) & ~annual["merger"] & (annual["sound_quarters"] >= 4)
    flows = flows[whole & flows["new_bad_loans"].notna() & (flows["opening_loans"] > 0)]
    if flows.empty:
        raise MissingInputs("no bank has provisions, nonperforming_loans and loan_loss_allowance two years running")
    return flows.reset_index(drop=True)


def _formation_rates(
    stocks: pd.DataFrame, flows: pd.DataFrame | None, parameters: SovereignParameters, audit: Audit
) -> dict[str, pd.Series]:
    """New bad loans a year, in percent of loans. Cures can exceed them, but a plan doesn't count on that."""
    rates = {NO_FORMATION: pd.Series(0.0, stocks.index)}
    windows = {}
    if flows is not None:
        in_crisis = flows["period"].str[:4].astype(int).between(*parameters.crisis_years)
        windows = {"recent": flows[flows["year"] > -parameters.plan_years], "crisis": flows[in_crisis]}
    for name, years in windows.items():
        sums = years.groupby("bank_id")[["new_bad_loans", "opening_loans"]].sum()
        own = (100 * sums["new_bad_loans"] / sums["opening_loans"]).clip(0, 100).reindex(stocks.index)
        rate = own.fillna(own.groupby(stocks["country"]).transform("median"))
        borrowed = stocks.index[own.isna() & rate.notna()]
        audit.fallback(borrowed, f"new bad loans, {name}", "peers: the median in its country")
        if rate.notna().any():
            audit.exclude(stocks.index[rate.isna()], f"no {name} rate of new bad loans in its country")
            rates[name] = rate.dropna()
    return rates | {name: pd.Series(rate, stocks.index) for name, rate in parameters.formation_pct.items()}


def bad_loan_plans(
    stocks: pd.DataFrame,
    flows: pd.DataFrame | None,
    annual: pd.DataFrame,
    parameters: SovereignParameters,
    audit: Audit,
) -> pd.DataFrame:
    """Loans and the secured share stay as they are. The two policies are alternatives, so their costs don't add."""
    stocks, horizon = stocks.dropna(subset="gross_loans").set_index("bank_id"), parameters.plan_years
    recent = annual[annual["year"] > -horizon]
    profit = (recent["pre_tax_profit"] + recent["provisions"]).groupby(recent["bank_id"]).mean()
    tables = []
    for formation, rate in _formation_rates(stocks, flows, parameters, audit).items():
        banks = stocks.loc[rate.index]
        stock, new = banks["nonperforming_loans"], banks["gross_loans"] * rate / 100
        room = banks["gross_loans"] * parameters.target_bad_loans_pct / 100 - stock
        legacy, headroom = (-room).clip(lower=0) / horizon, room.clip(lower=0)
        loss_rate = _loss_rate(banks, parameters, "mild")
        uncovered = (loss_rate - (banks["reserves"] / stock).fillna(0)).clip(lower=0)
        spans = parameters.secured_provision_years, parameters.unsecured_provision_years
        for year in range(1, horizon + 1):
            # A bank under the ceiling sells nothing until new bad loans have taken it there.
            sold_so_far = (year * new - headroom).clip(lower=0)
            sold = np.minimum(new, sold_so_far)
            columns = {
                "formation": formation,
                "year": year,
                "new_bad_loans": new,
                # Each year's bad loans take an even share of their cover, from the year in which they arise.
                "calendar_provisions": new * _blend(banks, *(min(year, span) / span for span in spans)),
                "disposals": legacy + sold,
                "disposal_loss": legacy * uncovered + sold * loss_rate,
                "bad_loans_pct": percent(stock + year * (new - legacy) - sold_so_far, banks["gross_loans"]),
                "pre_provision_profit": profit.reindex(banks.index),
            }
            tables.append(pd.DataFrame(columns, banks.index).reset_index())
    return pd.concat(tables, ignore_index=True)
