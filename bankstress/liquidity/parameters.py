from pydantic import Field

from bankstress.parameters import Parameters


class LiquidityParameters(Parameters):
    facility_spread_bp: float = Field(150, ge=0, description="Central bank funds, over the short rate; Annex 2.4")
