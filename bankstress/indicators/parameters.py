from typing import Literal

from pydantic import Field, field_validator

from bankstress.indicators.thresholds import INDICATORS, REGIONS
from bankstress.parameters import Parameters
from bankstress.sources import Country


class IndicatorParameters(Parameters):
    calibration: Literal["paper", "panel"] = Field(
        "paper", description="Regional thresholds come from Table 2.5.2, or from the quartiles of the study's own panel"
    )
    thresholds: dict[str, float] = Field({}, description="Indicator to threshold, replacing any other everywhere")
    regions: dict[Country, str] = Field({}, description="Country to the region whose thresholds it takes")
    min_calibration_filings: int = Field(40, ge=4, description="Filings that a region's own quartile needs; assumed")
    price_history_quarters: int = Field(
        8, ge=2, description="Earlier prices needed to judge price to book by the bank's own history; assumed"
    )
    watch_list_pct: float = Field(5, ge=0, le=100, description="Share of banks listed for their rank alone; assumed")
    texas_weight: float = Field(
        0.667, ge=0, le=1, description="Weight of the marked Texas ratio in that rank, against breaches; assumed"
    )
    failure_horizon_quarters: int = Field(8, ge=1, le=20, description="How far ahead a warning of failure is scored")

    @field_validator("thresholds")
    @classmethod
    def _known_indicators(cls, thresholds: dict[str, float]) -> dict[str, float]:
        if unknown := sorted(thresholds.keys() - INDICATORS.keys()):
            raise ValueError(f"no indicator {', '.join(unknown)}; choose from {', '.join(INDICATORS)}")
        return thresholds

    @field_validator("regions")
    @classmethod
    def _known_regions(cls, regions: dict[str, str]) -> dict[str, str]:
        if unknown := sorted(set(regions.values()) - set(REGIONS)):
            raise ValueError(f"no region {', '.join(unknown)}; choose from {', '.join(REGIONS)}")
        return regions
