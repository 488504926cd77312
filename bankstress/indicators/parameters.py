from pydantic import Field, field_validator

from bankstress.indicators.thresholds import INDICATORS, REGIONS
from bankstress.parameters import Parameters
from bankstress.sources import Country


class IndicatorParameters(Parameters):
    thresholds: dict[str, float] = Field({}, description="Indicator to threshold, replacing Table 2.5.2's everywhere")
    regions: dict[Country, str] = Field({}, description="Country to the region whose thresholds it takes")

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
