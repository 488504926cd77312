"""Which threshold applies to a bank: the study's, its region's in the panel, or its region's in Table 2.5.2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.audit import Audit
from bankstress.indicators.parameters import IndicatorParameters
from bankstress.indicators.thresholds import BALANCE_SHEET_INDICATORS, INDICATORS
from bankstress.regions import indicator_region

# By indicator, one figure for each filing.
Values = Mapping[str, Floats]


def region_of(country: str, parameters: IndicatorParameters) -> str | None:
    return parameters.regions.get(country) or indicator_region(country)[0]


def record_borrowed_regions(panel: pd.DataFrame, parameters: IndicatorParameters, audit: Audit) -> None:
    for country in sorted(set(panel["country"].unique()) - parameters.regions.keys()):
        region, listed = indicator_region(country)
        if region is None and parameters.calibration == "paper":
            audit.note(f"{country} is in no region of Table 2.5.2: set `parameters.indicators.regions` for thresholds.")
        elif region and not listed:
            audit.fallback(panel["bank_id"][panel["country"] == country], "indicator thresholds", f"peers: {region}")


def country_thresholds(
    filings: pd.DataFrame, values: Values, parameters: IndicatorParameters, audit: Audit
) -> pd.DataFrame:
    """Countries by indicators. To recalibrate, a country in no region is a region of its own."""
    country, countries = pd.factorize(filings["country"])
    regions = [region_of(code, parameters) for code in countries]
    table = pd.DataFrame(
        {
            name: [parameters.thresholds.get(name, INDICATORS[name].threshold(one)) for one in regions]
            for name in values
        },
        index=countries,
        dtype=float,
    )
    pool, pools = pd.factorize(pd.Series([region or code for region, code in zip(regions, countries, strict=True)]))
    for name in filter(lambda name: _recalibrated(name, parameters), values):
        indicator = INDICATORS[name]
        for number in range(len(pools)):
            members = (pool[country] == number) & ~np.isnan(values[name])
            share = 1 - indicator.tail if indicator.breached_above else indicator.tail
            enough = members.sum() >= parameters.min_calibration_filings
            # An observed value, since an interpolation towards an unbounded one has no meaning.
            if enough and np.isfinite(cut := np.quantile(values[name][members], share, method="inverted_cdf")):
                table.loc[pool == number, name] = cut
            else:
                audit.fallback(
                    filings["bank_id"][members], f"{name} threshold", "default: Table 2.5.2, for want of data"
                )
    return table


def _recalibrated(name: str, parameters: IndicatorParameters) -> bool:
    return parameters.calibration == "panel" and INDICATORS[name].regional and name not in parameters.thresholds


def for_banks(thresholds: pd.DataFrame, banks: pd.DataFrame) -> dict[str, Floats]:
    country, countries = pd.factorize(banks["country"])
    return {name: column.to_numpy()[country] for name, column in thresholds.reindex(countries).items()}


def latest_thresholds(banks: pd.DataFrame, history: pd.DataFrame | None, parameters: IndicatorParameters) -> Values:
    """For figures beyond the vintage, which never calibrate a threshold: those of each bank's latest flags."""
    published = parameters.model_copy(update={"calibration": "paper"})
    blank = dict.fromkeys(BALANCE_SHEET_INDICATORS, np.empty(0))
    thresholds = for_banks(country_thresholds(banks, blank, published, Audit()), banks)
    for name in filter(lambda name: _recalibrated(name, parameters), blank):
        thresholds[name] = np.full(len(banks), np.nan)
        if history is not None:
            latest = history[history["indicator"] == name].drop_duplicates("bank_id", keep="last")
            by_bank = pd.Series(latest["threshold"].to_numpy(), index=latest["bank_id"].astype("str"))
            thresholds[name] = by_bank.reindex(banks["bank_id"]).to_numpy()
    return thresholds
