from typing import Annotated, Any, Literal, get_args

from pydantic import Field, ValidationInfo, field_validator

from bankstress.parameters import Parameters
from bankstress.sources import EbaSource, MarketTable, TableSource, refuse_layout_keys
from bankstress.sovereign.ratings import GRADES, Grade

Scenario = Literal["mild", "severe"]
SCENARIOS: tuple[Scenario, ...] = get_args(Scenario)
Share = Annotated[float, Field(ge=0, le=100)]
ByGrade = Annotated[list[Annotated[float, Field(gt=-5000)]], Field(min_length=len(GRADES), max_length=len(GRADES))]


class SovereignInputs(Parameters):
    """The study's `sovereign` key."""

    note: str = Field("", description="A caveat for the report's findings, such as where the ratings come from")
    holdings: list[Annotated[EbaSource | MarketTable, Field(discriminator="format")]] = []
    ratings: TableSource | None = None
    insurers: MarketTable | None = None
    insurer_assets: MarketTable | None = None
    portfolios: MarketTable | None = None
    portfolio_weights: TableSource | None = None

    @field_validator("ratings")
    @classmethod
    def _plain_list(cls, source: TableSource | None) -> TableSource | None:
        refuse_layout_keys(source, "ratings")
        return source


class SovereignParameters(Parameters):
    """Sources are in the April 2019 GFSR's Annex 1.1. Lists run AAA, AA, A, BBB, BB, B, CCC."""

    sovereign_shocks_bp: dict[Scenario, ByGrade] = Field(
        {"mild": [-50, 0, 25, 50, 75, 100, 125], "severe": [-100, 50, 150, 250, 425, 600, 775]},
        description="Figure B.2. Derived below BB: each grade adds the step from BBB to BB",
    )
    unnamed_rating: Grade | None = Field(None, description="For bonds of no named issuer. Null: the holder's own mix")
    valuation: Literal["duration", "pricer"] = Field("duration", description="Which loss on banks' bonds hits capital")
    maturity_years: float = Field(5, gt=0, description="For bonds without a maturity or duration; assumed")
    fair_value_pct: Share = Field(50, description="The share at fair value, where books are unknown; assumed")
    yield_pct: float = Field(2, gt=-5, description="The pricer's starting yield and coupon, where unknown; assumed")
    secured_loss_pct: dict[Scenario, Share] = Field(
        {"mild": 48, "severe": 65}, description="Section B. Severe is derived from prices of 30 to 40"
    )
    unsecured_loss_pct: dict[Scenario, Share] = Field(
        {"mild": 65, "severe": 90}, description="Section B. Severe is derived from prices under 10"
    )
    secured_pct: Share = Field(50, description="The secured share of bad loans, where no peer reports it; assumed")
    secured_risk_weight_pct: float = Field(0, ge=0, description="Of bad loans; section B")
    unsecured_risk_weight_pct: float = Field(100, ge=0, description="Of bad loans; section B")
    secured_provision_years: int = Field(7, ge=1, description="Years to full coverage of new bad loans; section B")
    unsecured_provision_years: int = Field(2, ge=1, description="The same, unsecured; section B")
    target_bad_loans_pct: Share = Field(5, description="The ceiling on bad loans over loans; section B")
    plan_years: int = Field(5, ge=1, le=30, description="Years to reach it, and years of recent history; section B")
    crisis_years: tuple[int, int] = Field((2009, 2013), description="The first and last of the bad years; section B")
    formation_pct: dict[str, Share] = Field({}, description="Further yearly rates of new bad loans over loans, by name")
    corporate_shocks_bp: dict[Scenario, ByGrade] = Field(
        {"mild": [0, 0, 25, 50, 75, 100, 125], "severe": [50, 50, 150, 250, 425, 600, 775]},
        description="Derived: the sovereigns', but AAA gains from no flight to quality and takes AA's",
    )
    unrated_corporate_rating: Grade = Field("BB", description="For corporate bonds marked unrated; assumed")
    equity_fall_pct: dict[Scenario, Share] = Field({"mild": 2, "severe": 10}, description="Section C")
    property_fall_pct: dict[Scenario, Share] = Field({"mild": 2, "severe": 6}, description="Section C")
    downgrade_pct: dict[Scenario, Share] = Field(
        {"mild": 5, "severe": 10}, description="The share of corporate bonds that fall by one grade; assumed"
    )
    tracking_quarters: int = Field(12, ge=4, description="The window of a fund's tracking error; assumed")

    @field_validator(
        *("sovereign_shocks_bp", "corporate_shocks_bp", "secured_loss_pct", "unsecured_loss_pct"),
        *("equity_fall_pct", "property_fall_pct", "downgrade_pct"),
    )
    @classmethod
    def _other_scenario_keeps_its_default(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return cls.model_fields[info.field_name or ""].default | given
