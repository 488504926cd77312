"""The programme's assumptions. "Appendix" is that of IMF Working Paper 06/33, whose country gives the defaults."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from bankstress import fields
from bankstress.parameters import Parameters
from bankstress.programme.lines import ACTUAL_ONLY, LINES
from bankstress.sources import Country, Currency, TableSource
from bankstress.spelling import did_you_mean

BASELINE = "baseline"
NplCountry = Literal["Brazil", "Bolivia", "Chile", "Peru", "Poland", "Slovak Republic"]


def _spread(description: str, paper: int) -> Any:
    text = f"{description}. Left out: the last that the workbook's rates show, or else the paper's {paper}"
    return Field(None, ge=-1e6, le=1e6, description=text)


def _share(default: float, description: str) -> Any:
    return Field(default, ge=0, le=100, description=description)


def _weight(default: float, description: str) -> Any:
    return Field(default, ge=0, le=1250, description=description)


def _rate(description: str) -> Any:
    return Field(0, ge=-5, le=1e4, description=f"{description}. Assumed")


class YearlyAssumptions(Parameters):
    """A row of the workbook with the same name gives any of these by year."""

    treasury_bill_spread_bp: float | None = _spread("Treasury bills over the world short rate", 650)
    eurobond_spread_bp: float | None = _spread("Eurobonds over the world long rate", 350)
    deposit_spread_lc_bp: float | None = _spread("LC deposits over Treasury bills", -150)
    deposit_spread_fc_bp: float | None = _spread("FC deposits over Eurobonds less the world term spread", -150)
    lending_spread_lc_bp: float | None = _spread("LC loans over LC deposits", 400)
    lending_spread_fc_bp: float | None = _spread("FC loans over FC deposits", 500)
    central_bank_paper_spread_bp: float | None = _spread("Central bank paper over the world short rate", 310)
    term_reserve_spread_bp: float | None = _spread("FC term deposits at the central bank over that rate", 130)
    premium_lc_bp: float = Field(0, description="Lifts the government's and central bank's LC rates; Appendix, D")
    premium_fc_bp: float = Field(0, description="Lifts their FC rates")
    foreign_asset_spread_bp: float = Field(0, description="Foreign assets over the world short rate; Appendix, A")
    central_bank_foreign_spread_bp: float = Field(0, description="The central bank's foreign debt over it. Assumed")
    fixed_paper_rate_pct: float = Field(11, ge=0, le=1e4, description="On `fixed_rate_paper`; Appendix, B")
    special_deposit_rate_pct: float = _rate("On `special_deposits`")
    reserve_rate_lc_pct: float = _rate("On banks' LC deposits at the central bank")
    central_bank_public_rate_pct: float = _rate("On public deposits at the central bank")
    bad_loan_interest_pct: float = _share(100, "The part of interest due on bad loans that is earned; as in Table 3")
    provisioning_rate_pct: float | None = Field(
        None, ge=0, le=100, description="The year's provisions over the stock of bad loans. Left out: the last given"
    )
    new_npl_cover_pct: float = _share(0, "Further provisions on a rise in the bad-loan ratio. The paper has none")
    tax_rate_pct: float = _share(15, "On profit, with no credit for a loss; Appendix, A")
    payout_pct: float = _share(0, "Of profit after tax, and nothing after a loss; Appendix, A")
    central_bank_transfer_pct: float = _share(100, "Of the central bank's profit, to the budget. Assumed")
    minimum_ratio_pct: float = Field(8, ge=0.1, le=100, description="The least capital adequacy; section III")
    loan_weight_pct: float = _weight(100, "The risk weight on loans; Basel I")
    government_lc_weight_pct: float = _weight(0, "On government debt in LC; Appendix, E")
    government_fc_weight_pct: float = _weight(35, "On government debt in FC; the middle of the range in Appendix, E")
    foreign_asset_weight_pct: float = _weight(20, "On foreign assets; Basel I, for claims on OECD banks")
    central_bank_weight_pct: float = _weight(0, "On claims on the central bank. Assumed")


class NplElasticities(Parameters):
    """Percent growth of the bad-loan ratio for a point more of each."""

    depreciation: float
    gdp_growth: float
    lending_rate: float
    inflation: float


class ProgrammeParameters(YearlyAssumptions):
    """Sources are parts of IMF Working Paper 06/33. The parameters down to the risk weights can vary by year."""

    government_lc_maturity_years: int = Field(2, ge=0, le=50, description="At issue, and 0 if floating; Table 3")
    government_fc_maturity_years: int = Field(5, ge=0, le=50, description="The same for FC debt; Table 3")
    term_reserve_maturity_years: int = Field(3, ge=0, le=50, description="The same for FC term deposits; Appendix, B")
    term_reserves_pct: float = _share(0, "The part of FC deposits at the central bank that is at term. Assumed")
    foreign_liabilities_lc_pct: float = _share(0, "The part of banks' foreign liabilities in LC; footnote 9")
    other_income_years: int = Field(5, ge=1, description="Years over which other income is averaged; Appendix, A")
    anchor_margin: bool = Field(
        False, description="Keep the part of the starting year's interest margin that rates and stocks don't explain"
    )
    npl_baseline: Literal["constant", "elasticities"] = Field(
        "constant", description="The bad-loan ratio in years that the workbook leaves empty; Appendix, B"
    )
    npl_response: bool = Field(True, description="Whether a scenario moves the ratio, by the elasticities")
    npl_weights: dict[NplCountry, Annotated[float, Field(gt=0)]] = Field(
        {}, description="Weights on the countries of the appendix's Table 2. Left out: equal. Assumed"
    )
    npl_elasticities: NplElasticities | None = Field(
        None, description="Your own instead: `depreciation`, `gdp_growth`, `lending_rate` and `inflation`"
    )
    npl_lag_years: int = Field(0, ge=0, le=1, description="Table 4 has none: the estimates' lag is under a year")
    pass_through_pct: float = _share(50, "Of a scenario's devaluation to that year's inflation; Appendix, D")
    revalue_stocks: bool = Field(True, description="Whether a devaluation raises FC stocks. Table 4 leaves them")
    risk_weights: Literal["by_asset", "constant_share"] = Field(
        "by_asset", description="Weights on each asset, or a constant share of total assets; section III.A"
    )
    closing_item: Literal["government_securities", "credit", "central_bank_paper", "foreign_assets", "other_assets"] = (
        Field("government_securities", description="The banks' asset that adjusts to balance the monetary survey")
    )
    central_bank_closing_item: Literal["government_debt", "foreign_assets", "other_assets"] = Field(
        "government_debt", description="The same for the central bank"
    )
    max_iterations: int = Field(200, ge=1, le=100_000, description="Rounds of the consistency loop before it gives up")

    @model_validator(mode="after")
    def _one_set_of_elasticities(self) -> Self:
        if self.npl_weights and self.npl_elasticities:
            raise ValueError("give `npl_weights` or `npl_elasticities`, not both")
        return self


def _as_line(name: str) -> fields.Field:
    info = YearlyAssumptions.model_fields[name]
    low, high = (next((getattr(x, key) for x in info.metadata if hasattr(x, key)), None) for key in ("ge", "le"))
    return fields.Field(name, "level", "%" if name.endswith("_pct") else "bp", info.description or "", low, high)


ASSUMPTIONS = {name: _as_line(name) for name in YearlyAssumptions.model_fields}
ROWS = LINES | ASSUMPTIONS


def years_named(key: str) -> range:
    """2026 is that year alone, 2026-2028 is three years, and 2026+ is every year from then on."""
    match = re.fullmatch(r"(\d{4})(?:(\+)|-(\d{4}))?", key.replace(" ", ""))
    if not match or not (years := range(int(match[1]), 9999 if match[2] else int(match[3] or match[1]) + 1)):
        raise ValueError(f'"{key}" names no years. Write 2026, 2026-2028 or 2026+')
    return years


def _valid_years(values: dict[str, float]) -> dict[str, float]:
    years = [year for key in values for year in years_named(key)]
    if len(years) > len(set(years)):
        raise ValueError(f"{', '.join(values)} name a year twice")
    return values


ByYear = Annotated[dict[str, float], AfterValidator(_valid_years)]


class ProgrammeScenario(Parameters):
    """Changes to the programme. A bare number holds in every projected year."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    based_on: str | None = Field(None, description="An earlier scenario, whose changes come first")
    devaluation_pct: ByYear = Field({}, description="The rise in the price of foreign currency, on 1 January")
    set: dict[str, ByYear] = Field({}, description="New values for rows of the workbook or yearly parameters")
    add: dict[str, ByYear] = Field({}, description="Changes to them, in their own units")
    parameters: dict[str, Any] = Field({}, description="Any of `parameters.programme`")

    @field_validator("devaluation_pct")
    @classmethod
    def _currency_keeps_a_value(cls, values: dict[str, float]) -> dict[str, float]:
        if any(value <= -100 for value in values.values()):
            raise ValueError("it must be above -100")
        return values

    @field_validator("set", "add", mode="before")
    @classmethod
    def _known_rows(cls, changes: Any) -> Any:
        if not isinstance(changes, dict):
            return changes
        for name in changes:
            if name in ACTUAL_ONLY:
                raise ValueError(f"{name} is a result, which a scenario can't change")
            if name not in ROWS:
                hint = " It goes under `parameters`." * (name in ProgrammeParameters.model_fields)
                raise ValueError(f"no row or yearly parameter {name}.{hint or did_you_mean(str(name), ROWS)}")
        return {name: x if isinstance(x, dict) else {"0000+": x} for name, x in changes.items()}

    @field_validator("parameters")
    @classmethod
    def _known_parameters(cls, changes: dict[str, Any]) -> dict[str, Any]:
        for name, value in changes.items():
            if name not in ProgrammeParameters.model_fields:
                raise ValueError(f"no parameter {name}.{did_you_mean(name, ProgrammeParameters.model_fields)}")
            if name in ASSUMPTIONS and value is None:
                raise ValueError(f"{name} needs a number")
        try:
            checked = ProgrammeParameters.model_validate(changes)
        except ValidationError as error:
            raise ValueError("; ".join(f"{'.'.join(map(str, x['loc']))}: {x['msg']}" for x in error.errors())) from None
        return checked.model_dump(include={*changes})


class FrameworkTable(TableSource):
    scale: float = Field(1, gt=0, description="Currency units in one unit of the file: 1000000 for millions")
    currency: Currency | None = Field(None, description="The local currency, in which all amounts are given")
    last_actual_year: int | None = Field(None, description="Left out: the last year with the banks' capital")


class ProgrammeInputs(Parameters):
    """The study's `programme` key."""

    framework: FrameworkTable
    starting_accounts: Literal["workbook", "panel"] = Field(
        "workbook", description="`panel` adds up the study's `banks` for what the workbook leaves empty"
    )
    country: Country | None = Field(None, description="Whose banks to add up, in a panel of several countries")
    note: str = Field("", description="Shown with the results: where the framework is from, or what is illustrative")
    scenarios: dict[str, ProgrammeScenario] = {}

    @field_validator("scenarios")
    @classmethod
    def _in_order(cls, scenarios: dict[str, ProgrammeScenario]) -> dict[str, ProgrammeScenario]:
        if BASELINE in scenarios:
            raise ValueError(f"{BASELINE} is the workbook itself. Give this scenario another name")
        earlier = [BASELINE]
        for name, scenario in scenarios.items():
            if scenario.based_on not in (None, *earlier):
                raise ValueError(f"{name} is based on {scenario.based_on}, which must be a scenario above it")
            earlier.append(name)
        return scenarios
