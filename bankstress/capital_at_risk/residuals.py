"""What the economy doesn't explain: banks' past forecast errors, and draws from them.

A path takes one past year of origin for all banks, which keeps the errors that they shared. Each bank then takes the
errors of one of its peers from that year, in every equation and year ahead, rescaled to its own record.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, Integers
from bankstress.audit import Audit
from bankstress.capital_at_risk.past_errors import past_errors
from bankstress.errors import MissingInputs
from bankstress.solvency.cycles import Past
from bankstress.solvency.drivers import LEVERAGE_TARGET, LOSSES, OTHER
from bankstress.solvency.levels import peer_groups
from bankstress.solvency.parameters import SatelliteParameters
from bankstress.solvency.samples import MARGIN

INCOME = [LOSSES, OTHER, MARGIN]
EQUATIONS = [*INCOME, LEVERAGE_TARGET]
_SCALES = [f"{name}_scale" for name in EQUATIONS]
_GROUP = ["country", "size_group"]
# A bank's record is its last years' errors, and as if two more had been like its peers'.
_RECORD_YEARS, _PRIOR_YEARS = 8, 2
# One error counts for at most this many typical ones in a record.
_MAX_MULTIPLE = 20
_TAIL_PCT = 0.05
_MIN_PEERS, _MAX_PEERS = 10, 2000
_MIN_ORIGINS = 5


def bank_residuals(
    past: Past,
    rate_equations: pd.DataFrame,
    elasticities: pd.DataFrame,
    level_equations: pd.DataFrame,
    parameters: SatelliteParameters,
    years: int,
    audit: Audit,
) -> pd.DataFrame:
    """By bank, year of origin and year ahead: each equation's error over the bank's scale, and that scale.

    The vintage's rows, at origin 0, have scales alone.
    """
    errors = dict(past_errors(past, rate_equations, elasticities, level_equations, parameters, years))
    groups = peer_groups(past, parameters)
    scales = np.stack([_scales(errors[name][..., 0], groups["country"]) for name in EQUATIONS], axis=-1)
    known = np.isfinite(errors[MARGIN] + errors[OTHER])
    if not known[..., 0].any():
        raise MissingInputs("banks' own residuals need two years of statements")
    # Origins that saw the whole horizon, unless that leaves too few.
    seen = known.any(axis=0).sum(axis=1) * known[..., 0].any(axis=0)
    depth = np.sort(seen[seen > 0])[::-1][:_MIN_ORIGINS].min()
    if depth < years:
        audit.note(
            f"The panel is short: banks' residuals come from {(seen >= depth).sum()} past years, and the last error "
            "seen stands for later ones. The bands rest on little."
        )
    bank, origin = np.nonzero(known[..., 0] & (seen >= depth))
    cells = groups.groupby(_GROUP).ngroup().to_numpy()[bank] * len(seen) + origin
    shuffled = np.random.default_rng(0).permutation(len(bank))
    kept = np.sort(shuffled[pd.Series(cells[shuffled]).groupby(cells[shuffled]).cumcount() < _MAX_PEERS])
    bank, origin = bank[kept], origin[kept]
    standardised = {}
    for number, name in enumerate(EQUATIONS):
        # A bank that left keeps its last error: dropping it would drop the worst years with it.
        values = pd.DataFrame(errors[name][bank, origin]).ffill(axis="columns").fillna(0).to_numpy()
        values = values / scales[bank, origin, number, None]
        standardised[name] = values.clip(*np.percentile(values, [_TAIL_PCT, 100 - _TAIL_PCT], axis=0)).ravel()

    def rows(bank: Integers, origin: Integers, ahead: Integers) -> pd.DataFrame:
        labels = groups.iloc[bank].rename_axis("bank_id").reset_index()
        labels = labels.assign(origin_year=past.years[origin], horizon_years=ahead)
        return labels.join(pd.DataFrame(scales[bank, origin], columns=_SCALES))

    today = past.bank_ids.get_indexer(past.annual["bank_id"][past.annual["year"] == 0])
    ahead = np.tile(np.arange(1, years + 1), len(bank))
    pool = rows(bank.repeat(years), origin.repeat(years), ahead).assign(**standardised)
    return pd.concat([pool, rows(today, np.full_like(today, -1), np.zeros_like(today))], ignore_index=True)


def _scales(errors: Floats, countries: pd.Series) -> Floats:
    """Banks by years: the size of the one-year errors known by then, where 1 is usual in the country."""
    sizes = pd.DataFrame(np.abs(errors))
    typical = sizes.groupby(countries.to_numpy()).transform("median")
    multiples = (sizes / typical.where(typical > 0)).clip(upper=_MAX_MULTIPLE)
    multiples = (multiples / multiples.groupby(countries.to_numpy()).transform("mean")).to_numpy()
    # The error from one year's origin is known the year after.
    padded = np.pad(multiples[:, :-1], ((0, 0), (_RECORD_YEARS, 0)), constant_values=np.nan)
    record = np.lib.stride_tricks.sliding_window_view(padded, _RECORD_YEARS, axis=1)
    return (np.nansum(record, axis=-1) + _PRIOR_YEARS) / (np.isfinite(record).sum(axis=-1) + _PRIOR_YEARS)


@dataclass(frozen=True)
class ResidualPool:
    equations: list[str]
    # Equations by years from 0 by past cases, which are sorted by origin, country and size group.
    errors: Floats
    # Peer groups by origins: where the group's cases begin, and how many there are.
    first: Integers
    count: Integers
    # Each bank's peer group, and equations by banks.
    group: Integers
    scales: Floats

    @classmethod
    def of(cls, residuals: pd.DataFrame, bank_ids: pd.Series, equations: list[str], audit: Audit) -> Self:
        today = residuals[residuals["origin_year"] == 0].set_index("bank_id").loc[bank_ids]
        rows = residuals[residuals["origin_year"] < 0].sort_values(["origin_year", *_GROUP, "bank_id", "horizon_years"])
        errors = rows[equations].to_numpy().reshape(-1, rows["horizon_years"].max(), len(equations)).T
        cases = rows[rows["horizon_years"] == 1].reset_index(drop=True).rename_axis("case").reset_index()
        group, groups = pd.MultiIndex.from_frame(today[_GROUP]).factorize()
        cells = pd.DataFrame(list(groups), columns=_GROUP).merge(cases[["origin_year"]].drop_duplicates(), how="cross")
        # A group with few peers in a year draws from its whole country, and failing that from all countries.
        first, count = np.zeros((2, len(cells)), dtype=int)
        for keys in (["origin_year"], ["origin_year", "country"], ["origin_year", *_GROUP]):
            spans = cells.join(cases.groupby(keys)["case"].agg(["min", "size"]), on=keys)
            enough = ((spans["size"] >= _MIN_PEERS) | (len(keys) == 1)).to_numpy()
            first[enough], count[enough] = spans["min"][enough], spans["size"][enough]
            if keys[-1] == "country" and cases["country"].nunique() > 1:
                abroad = today.index[today["country"].isin(cells["country"][~enough])]
                audit.fallback(abroad, "residuals", "peers: all countries' banks, in years with under ten at home")
        return cls(
            equations,
            np.ascontiguousarray(np.pad(errors, ((0, 0), (1, 0), (0, 0)))),
            first.reshape(len(groups), -1),
            count.reshape(len(groups), -1),
            group,
            today[[f"{name}_scale" for name in equations]].to_numpy().T,
        )

    def draw(self, banks: Integers, origins: Integers, picks: Floats) -> dict[str, Floats]:
        """Paths by banks by years. `origins` has one for each path, and `picks` is uniform, banks by paths."""
        first, count = (cells[:, origins][self.group[banks]] for cells in (self.first, self.count))
        drawn = self.errors.take(first + (picks * count).astype(int), axis=-1)
        drawn *= self.scales[:, None, banks, None]
        return {name: values.T for name, values in zip(self.equations, drawn, strict=True)}
