from pydantic import Field

from bankstress.parameters import Parameters


class LiquidityParameters(Parameters):
    facility_spread_bp: float = Field(150, ge=0, description="Central bank funds, over the short rate; Annex 2.4")
    run_off_step_pct: float = Field(5, ge=1, le=100, description="The step between run-off rates from 0 to 100%")
    headline_run_off_pct: float = Field(25, gt=0, le=100, description="The rate that the report leads with; Annex 2.4")
    insured_run_off_pct: float = Field(
        5, ge=0, le=100, description="The most that insured deposits lose in a run of the uninsured; Basel III's LCR"
    )
    fire_sale_discount_pct: float = Field(
        0, ge=0, lt=100, description="Discount to market value on every security sold; Annex 2.4 has none"
    )
    cet1_floor_pct: float = Field(4.5, description="The CET1 ratio at which capital gives out; Basel III minimum")
    leverage_floor_pct: float = Field(3, description="The same, for a bank without risk weights; Basel III minimum")
