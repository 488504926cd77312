"""Why the stress test's results moved between two vintages: one thing changes at a time, so the parts add up."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from bankstress.audit import Audit
from bankstress.panel.totals import total_members
from bankstress.periods import quarter_labels, quarter_number
from bankstress.regions import stress_region
from bankstress.scenarios.economy import Economy
from bankstress.scenarios.parameters import ScenarioParameters
from bankstress.scenarios.written import rebased
from bankstress.solvency.totals import capital_totals, weak_bank_totals

# In the order in which they are applied.
CAUSES = ["banks_leaving", "starting_positions", "estimates", "scenario_paths", "banks_entering"]
_RATIOS = {"cet1_ratio_pct": "CET1 ratio", "tier1_ratio_pct": "Tier 1 ratio", "leverage_ratio_pct": "leverage ratio"}
MEASURES = {
    **{f"lowest_{ratio}": f"Lowest {name}, %" for ratio, name in _RATIOS.items()},
    **{f"final_{ratio}": f"Final {name}, %" for ratio, name in _RATIOS.items()},
    "weak_banks": "Weak banks",
    "indicator_breaches": "Indicator breaches, final year",
}
_AREA = ["scenario", "level", "area"]


@dataclass(frozen=True)
class Projection:
    starting_positions: pd.DataFrame
    projected_income_statements: pd.DataFrame
    projected_balance_sheets: pd.DataFrame
    weak_banks: pd.DataFrame
    projected_kri_flags: pd.DataFrame

    def of_banks(self, bank_ids: Collection[str]) -> Self:
        return type(self)(*(table[table["bank_id"].isin(bank_ids)] for table in vars(self).values()))

    def measures(self) -> pd.Series:
        """By scenario, level, area and measure."""
        positions, flags = self.starting_positions, self.projected_kri_flags
        totals = capital_totals(positions, self.projected_income_statements, self.projected_balance_sheets, Audit())
        projected = totals[totals["year"] > 0].sort_values("year").groupby(_AREA)[list(_RATIOS)]
        table = projected.min().add_prefix("lowest_").join(projected.last().add_prefix("final_"))
        table["weak_banks"] = weak_bank_totals(positions, self.weak_banks).set_index(_AREA)["weak_banks"]
        final = flags[flags["period"] == totals["period"].max()].astype({"scenario": "str", "bank_id": "str"})
        counted = final[["scenario", "bank_id", "breached"]].merge(total_members(positions, stress_region, Audit()))
        table["indicator_breaches"] = counted.groupby(_AREA)["breached"].sum()
        return table.astype(float).rename_axis(columns="measure").stack()


def split_changes(before: Projection, between: Sequence[Projection], after: Projection) -> pd.DataFrame:
    """`between` has the later banks under the earlier scenarios: with the earlier estimates, then with the later.

    Only scenarios and areas that both vintages have are compared.
    """
    common = pd.Index(before.starting_positions["bank_id"]).intersection(after.starting_positions["bank_id"])
    steps = [before, *(step.of_banks(common) for step in (before, *between, after)), after]
    levels = pd.concat([step.measures() for step in steps], axis="columns", keys=["before", *CAUSES])
    # Where an area has no bank in both vintages, the whole move falls to the entrants.
    levels = levels.dropna(subset=["before", CAUSES[-1]]).ffill(axis="columns")
    table = levels.diff(axis="columns").assign(before=levels["before"], after=levels[CAUSES[-1]])
    # What is left of an exact zero after rounding would otherwise be printed with a sign.
    table[CAUSES] = table[CAUSES].mask(table[CAUSES].abs() < 1e-11, 0)
    return table.assign(change=table["after"] - table["before"]).reset_index()


def moved_scenarios(
    paths: pd.DataFrame, then: pd.DataFrame, now: pd.DataFrame, vintage: str, parameters: ScenarioParameters
) -> pd.DataFrame:
    """The earlier vintage's shocks, striking at the later one. `then` and `now` are their macro panels."""
    tables = []
    for (scenario, country), path in paths[paths["country"].isin(now["country"])].groupby(
        ["scenario", "country"], sort=False
    ):
        economy = Economy(now[now["country"] == country], {}, parameters)
        given = path.reset_index(drop=True)[economy.variables].dropna(axis="columns")
        moved = rebased(given, then[then["country"] == country].iloc[-1], economy, f'Scenario "{scenario}"')
        periods = quarter_labels(quarter_number(vintage) + 1 + given.index)
        tables.append(economy.baseline().assign(**moved, scenario=scenario, country=country, period=periods))
    return pd.concat(tables, ignore_index=True).reindex(columns=paths.columns)
