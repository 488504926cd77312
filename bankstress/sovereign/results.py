"""Losses on bonds and bad loans together, in banks' capital."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.capital import capital_ratios
from bankstress.errors import MissingInputs
from bankstress.panel.totals import total_members
from bankstress.periods import quarter_label, quarter_number
from bankstress.regions import stress_region

MODEL = "sovereign"
_KEY = ["scenario", "bank_id"]
_BANK = ["bank_id", "bank_name", "country", "currency", "parent_id", "total_assets"]
_CAPITAL = ["cet1_capital", "tier1_capital", "risk_weighted_assets", "leverage_exposure"]
_EFFECTS = ["sovereign_bonds", "bond_loss", "hidden_bond_loss", "bad_loan_loss", "risk_weight_relief"]


def sovereign_capital(
    banks: pd.DataFrame, bonds: pd.DataFrame | None, loans: pd.DataFrame | None, audit: Audit
) -> pd.DataFrame:
    """A part that no bank's data can feed stays empty. A bank that lacks a part which others have is left out."""
    parts = []
    if bonds is not None:
        names = {"amount": "sovereign_bonds", "loss": "bond_loss", "hidden_loss": "hidden_bond_loss"}
        parts.append(bonds.groupby(_KEY)[list(names)].sum().rename(columns=names))
    if loans is not None:
        parts.append(loans.set_index(_KEY)[["loss", "risk_weight_relief"]].rename(columns={"loss": "bad_loan_loss"}))
    if not parts:
        raise MissingInputs("no bank reports nonperforming_loans and loan_loss_allowance")
    effects = pd.concat(parts, axis="columns", join="inner").reindex(columns=_EFFECTS).reset_index()
    audit.exclude(banks["bank_id"][banks["tier1_capital"].isna()], "no capital reported")
    rows = effects.merge(banks.dropna(subset="tier1_capital")[[*_BANK, *_CAPITAL]])
    if rows.empty:
        raise MissingInputs("no bank has its capital, its sovereign bonds and its bad loans all reported")
    # Bad loans can't shed more risk-weighted assets than the bank has. Its ratio is then unknown, not infinite.
    emptied = rows["risk_weight_relief"] >= rows["risk_weighted_assets"]
    audit.fallback(rows["bank_id"][emptied], "relief in risk weights", "default: none, as it would exceed them all")
    rows.loc[emptied, "risk_weight_relief"] = 0
    return _with_ratios(rows[["scenario", *_BANK, *_CAPITAL, *_EFFECTS]].sort_values(_KEY, ignore_index=True))


def _with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    loss = rows[["bond_loss", "bad_loan_loss"]].sum(axis="columns")
    after = {name: rows[name] - loss for name in _CAPITAL}
    after["risk_weighted_assets"] = rows["risk_weighted_assets"] - rows["risk_weight_relief"].fillna(0)
    stressed = {f"stressed_{name}": ratio for name, ratio in capital_ratios(after).items()}
    return rows.assign(**capital_ratios({name: rows[name] for name in _CAPITAL}), **stressed)


def sovereign_totals(capital: pd.DataFrame) -> pd.DataFrame:
    """The CET1 and Tier 1 ratios are those of the banks that have risk weights."""
    members = total_members(capital.drop_duplicates("bank_id"), stress_region, Audit())
    rows = members.merge(capital.drop(columns="currency")).assign(banks=1)

    def summed(rows: pd.DataFrame) -> pd.DataFrame:
        groups = rows.groupby(["scenario", "level", "area", "currency"])
        return _with_ratios(groups[["banks", "total_assets", *_CAPITAL, *_EFFECTS]].sum(min_count=1))

    totals, weighted = summed(rows), summed(rows.dropna(subset="risk_weighted_assets"))
    return totals.assign(**dict(weighted.filter(regex="1_ratio_pct$").items())).reset_index()


def bank_capital_ratios(capital: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """The shocks are three-month changes, so the stressed ratios stand a quarter on."""
    ratios = list(capital.filter(regex="^[a-z1]+_ratio_pct$"))
    start = capital[[*_KEY, *ratios]].assign(period=vintage, year=0)
    stressed = {name: capital[f"stressed_{name}"] for name in ratios}
    end = start.assign(**stressed, period=quarter_label(quarter_number(vintage) + 1), year=1)
    return pd.concat([start, end], ignore_index=True).assign(model=MODEL)[["model", *_KEY, "period", "year", *ratios]]
