"""The balance-sheet indicators of GFSR October 2023, Table 2.5.2. All are in percent."""

from dataclasses import dataclass

REGIONS = ("Asia", "China", "Europe", "Latin America", "Middle East and North Africa", "North America")


@dataclass(frozen=True)
class Indicator:
    label: str
    dimension: str
    breached_above: bool
    # One figure for all, or one for each of REGIONS.
    thresholds: float | tuple[float, ...]

    def threshold(self, region: str | None) -> float:
        if not isinstance(self.thresholds, tuple):
            return self.thresholds
        return self.thresholds[REGIONS.index(region)] if region else float("nan")


INDICATORS = {
    "equity_to_assets": Indicator("Equity to assets", "Capital", False, (7, 7, 5, 9, 11, 9)),
    "tier1_ratio": Indicator("Tier 1 ratio", "Capital", False, 12),
    "npl_ratio": Indicator("Bad loans to loans", "Asset quality", True, 8),
    "loan_growth": Indicator("Quarterly loan growth", "Asset quality", True, (10, 5, 11, 10, 7, 5)),
    "npl_coverage": Indicator("Allowance to bad loans", "Asset quality", False, (75, 70, 40, 100, 85, 70)),
    "return_on_equity": Indicator("Return on equity", "Earnings", False, (6, 9, 6, 11, 10, 9)),
    "deposit_growth": Indicator("Quarterly deposit growth", "Liquidity", False, -5),
    "loans_to_deposits": Indicator("Net loans to deposits", "Liquidity", True, (95, 90, 150, 110, 100, 95)),
    "deposits_to_liabilities": Indicator("Deposits to liabilities", "Liquidity", False, (70, 65, 50, 50, 65, 55)),
}
