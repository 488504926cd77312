"""The stress test's headline: which total, which ratio, which scenario and which year."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from bankstress.report.content import Results
from bankstress.report.wording import areas, in_area
from bankstress.scenarios.parameters import BASELINE
from bankstress.solvency.results import MODEL

RATIO_NAMES = {
    "cet1_ratio_pct": "CET1 ratio",
    "tier1_ratio_pct": "Tier 1 ratio",
    "leverage_ratio_pct": "leverage ratio",
}


def stress_test_ratios(results: Results) -> pd.DataFrame:
    ratios = results.read("capital_ratios")
    return ratios[ratios["model"] == MODEL]


@dataclass(frozen=True)
class Outlook:
    totals: pd.DataFrame
    weak_totals: pd.DataFrame
    area: tuple[str, str]
    ratio: str

    @classmethod
    def of(cls, results: Results) -> Self | None:
        if not (results.has("total_capital_changes") and results.has("weak_bank_totals")):
            return None
        totals = results.read("capital_totals")
        area = next(iter(areas(totals).values()))
        # CET1 leads unless most banks would be missing from it.
        start = in_area(totals, area).iloc[0]
        weighted = 2 * start["banks_with_risk_weights"] >= start["banks"]
        return cls(
            totals, results.read("weak_bank_totals"), area, "cet1_ratio_pct" if weighted else "leverage_ratio_pct"
        )

    @property
    def scenarios(self) -> list[str]:
        return list(self.totals["scenario"].unique())

    @property
    def worst(self) -> str:
        return min(
            (name for name in self.scenarios if name != BASELINE),
            key=lambda name: self.low(name)[self.ratio],
            default=BASELINE,
        )

    @property
    def points(self) -> str:
        """The column of causes that goes with the ratio."""
        return self.ratio.replace("ratio_pct", "points")

    def path(self, scenario: str, area: tuple[str, str] | None = None) -> pd.DataFrame:
        return self._paths.get((scenario, *(area or self.area)), self.totals[:0]).copy(deep=False)

    @cached_property
    def _paths(self) -> dict[tuple[str, ...], pd.DataFrame]:
        by_period = self.totals.sort_values("year", kind="stable").set_index("period", drop=False)
        return dict(list(by_period.groupby(["scenario", "level", "area"])))

    def weak(self, scenario: str, area: tuple[str, str] | None = None) -> pd.Series:
        return in_area(self.weak_totals, area or self.area).set_index("scenario").loc[scenario]

    def low(self, scenario: str) -> pd.Series:
        """The projected year in which the ratio is lowest."""
        projected = self.path(scenario).iloc[1:]
        return projected.loc[projected[self.ratio].idxmin()]

    def causes(self, changes: pd.DataFrame, scenario: str, period: str) -> pd.Series:
        rows = in_area(changes, self.area)
        return rows[(rows["scenario"] == scenario) & (rows["period"] == period)].set_index("cause")[self.points]
