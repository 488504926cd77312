"""The demo's banks: who they are, when they exist, and what sets each apart."""

import itertools

import numpy as np
import pandas as pd

from bankstress.demo import truth
from bankstress.periods import quarter_number

_PLACES = (
    "Alder Amber Anchor Aspen Basalt Beacon Birch Bramble Cedar Cinder Clover Copper Cove Dune Elm Ember Fern Flint "
    "Garnet Glen Granite Harbour Hazel Heron Ivy Juniper Kestrel Larch Linden Maple Marsh Moss Osprey Pebble Quarry "
    "Reed Rowan Slate Thistle Willow"
)
_ENDINGS = "bridge brook dale field ford gate haven hurst mere moor stead wick"
_KINDS = ("Bank", "Savings Bank", "Commercial Bank")
_SIZE_FACTORS = {"US": 8.0, "CN": 4.0, "JP": 6.0, "GB": 5.0, "FR": 8.0, "DE": 4.0, "CA": 3.0}


def simulate_population(random: np.random.Generator) -> pd.DataFrame:
    """A row for each bank. `opens` and `closes` are quarter numbers; a bank that closes is bought by `acquirer`."""
    rows = [
        (country, number >= independent)
        for country, (total, independent) in truth.BANK_COUNTS.items()
        for number in range(total)
    ]
    survivors = len(rows)
    buyers = random.choice(
        [row for row, (_, subsidiary) in enumerate(rows) if not subsidiary], truth.MERGERS, replace=False
    )
    banks = pd.DataFrame(rows + [rows[buyer] for buyer in buyers], columns=["country", "subsidiary"])
    count = len(banks)
    banks.index = pd.Index([f"SIM{number:04d}" for number in range(1, count + 1)], name="bank_id")
    names = [f"{a}{b} {kind}" for a, b, kind in itertools.product(_PLACES.split(), _ENDINGS.split(), _KINDS)]
    banks["bank_name"] = random.choice(names, count, replace=False)

    size = 4e9 * random.lognormal(0, 1.1, count) * banks["country"].map(_SIZE_FACTORS).fillna(1).to_numpy()
    size[banks["subsidiary"]] /= 4
    size[survivors:] = size[buyers] * random.uniform(0.4, 0.8, truth.MERGERS)
    banks["opening_assets"] = size
    banks["international"] = banks.index.isin(
        banks[:survivors].nlargest(truth.INTERNATIONAL_BANKS, "opening_assets").index
    )
    parents = banks[banks["international"]]
    banks["parent_id"] = [
        random.choice(parents.index[parents["country"] != country]) if subsidiary else None
        for country, subsidiary in zip(banks["country"], banks["subsidiary"], strict=True)
    ]

    first, last = quarter_number(truth.FIRST_PERIOD), quarter_number(truth.LAST_PERIOD)
    is_new = random.random(count) < 0.4
    is_new[buyers] = is_new[survivors:] = False
    banks["opens"] = np.where(is_new, random.integers(first + 30, last - 6, count), first)
    banks["closes"] = np.r_[np.full(survivors, last + 1), random.integers(first + 12, last + 1, truth.MERGERS)]
    banks["acquirer"] = np.r_[np.full(survivors, -1), buyers]
    banks["files_annually"] = random.random(count) < 0.08
    banks = banks.assign(**_business_models(random, count))
    return banks.assign(**_pass_through(random, banks))


def _business_models(random: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    ranges = {
        "loan_share": (0.45, 0.68),
        "securities_share": (0.10, 0.21),
        "trading_share": (0.0, 0.03),
        "afs_share": (0.3, 0.9),
        "risk_weight": (0.35, 0.75),
        "target_cet1_ratio": (0.105, 0.18),
        "afs_maturity_years": (2.5, 7),
        "trading_maturity_years": (1, 3),
        "afs_hedge_pct": (0, 40),
        "tax_rate": (0.2, 0.3),
        "payout": (0.3, 0.6),
        "deposit_share": (0.55, 0.95),
        "normal_loan_losses_pct": (0.4, 1.2),
        "normal_bad_loans_pct": (2.0, 5.5),
        "normal_coverage": (0.5, 1.2),
        "normal_fee_income_pct": (0.5, 1.3),
        "normal_margin_pct": (1.6, 3.2),
        "normal_pre_tax_return_pct": (0.3, 1.4),
    }
    return {name: random.uniform(low, high, count) for name, (low, high) in ranges.items()}


def _pass_through(random: np.random.Generator, banks: pd.DataFrame) -> dict[str, np.ndarray]:
    count = len(banks)
    responds = (banks["country"] != truth.NO_PASS_THROUGH).to_numpy()
    persistence, impact = random.uniform(*truth.RATE_PERSISTENCE, count), random.uniform(*truth.YEAR_0_BETA, count)
    coefficients = {}
    for side in truth.RATE_CONTROLS:
        coefficients[f"{side}:lag"] = persistence + random.normal(0, 0.02, count)
        franchise = (
            (side == "interest_expense_pct") * truth.BETA_ON_DEPOSITS * (banks["deposit_share"].to_numpy() - 0.75)
        )
        coefficients[f"{side}:short_rate"] = responds * (impact + franchise + random.normal(0, 0.03, count))
        coefficients[f"{side}:short_rate_lag"] = responds * random.uniform(*truth.YEAR_1_ADDITION, count)
    return coefficients


def simulate_exposures(random: np.random.Generator, banks: pd.DataFrame) -> pd.DataFrame:
    """Each international bank lends 60% at home and the rest in three other countries."""
    rows = []
    for bank_id, bank in banks[banks["international"]].iterrows():
        abroad = random.choice(
            [country for country in truth.BANK_COUNTS if country != bank["country"]], 3, replace=False
        )
        shares = [0.6, *(0.4 * random.dirichlet([3, 3, 3]))]
        rows += [(bank_id, country, share) for country, share in zip([bank["country"], *abroad], shares, strict=True)]
    table = pd.DataFrame(rows, columns=["bank_id", "counterparty_country", "weight"])
    amounts = (table["weight"] * table["bank_id"].map(banks["opening_assets"])).round()
    return table.assign(period=truth.FIRST_PERIOD, exposure=amounts)
