"""The indicators of GFSR October 2023, Table 2.5.2, and our extensions."""

from dataclasses import dataclass

REGIONS = ("Asia", "China", "Europe", "Latin America", "Middle East and North Africa", "North America")
EXTENSION = "Extension"


@dataclass(frozen=True)
class Indicator:
    label: str
    dimension: str
    breached_above: bool
    # One figure for all, or one for each of REGIONS.
    thresholds: float | tuple[float, ...]
    # The share of a region's history that a recalibrated threshold leaves in breach.
    tail: float = 0.25

    @property
    def regional(self) -> bool:
        return isinstance(self.thresholds, tuple)

    def threshold(self, region: str | None) -> float:
        if not isinstance(self.thresholds, tuple):
            return self.thresholds
        return self.thresholds[REGIONS.index(region)] if region else float("nan")


BALANCE_SHEET_INDICATORS = {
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
MARKET_INDICATORS = {
    "dividend_growth_forecast": Indicator("Forecast dividend growth", "Market", False, 0),
    "price_to_book": Indicator("Price to book", "Market", False, (0.5, 0.4, 0.45, 0.9, 0.75, 0.95)),
    "market_leverage": Indicator("Assets to market value", "Market", True, (47, 51, 63, 18, 21, 14), tail=0.1),
}
EXTENSIONS = {
    "marked_cet1_ratio": Indicator("Marked CET1 ratio", EXTENSION, False, 4.5),
    "marked_leverage_ratio": Indicator("Marked leverage ratio", EXTENSION, False, 3),
    "marked_texas_ratio": Indicator("Marked Texas ratio", EXTENSION, True, 100),
    "uninsured_to_liquid_assets": Indicator("Uninsured deposits to liquid assets", EXTENSION, True, 100),
    "deposit_rate_gap": Indicator("Short rate less deposit cost", EXTENSION, True, 3),
    "wholesale_funding_shift": Indicator("Yearly shift to wholesale funding", EXTENSION, True, 5),
}
INDICATORS = BALANCE_SHEET_INDICATORS | MARKET_INDICATORS | EXTENSIONS

# The paper's five dimensions, in which market prices stand for CAMELS' management, and the column that counts each.
DIMENSIONS = {
    name: f"{name.lower().replace(' ', '_')}_breaches"
    for name in ("Capital", "Asset quality", "Earnings", "Liquidity", "Market")
}
