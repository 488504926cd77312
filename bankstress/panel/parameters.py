from pydantic import Field

from bankstress.parameters import Parameters


class PanelParameters(Parameters):
    merger_jump_pct: float = Field(
        25, gt=0, description="Asset growth between filings, beyond the country's median, taken as a merger; assumed"
    )
    max_statement_age_quarters: int = Field(
        3, ge=0, le=3, description="How old an annual or half-yearly filer's statement may be at the vintage; assumed"
    )
    max_bad_rows_pct: float = Field(
        10, ge=0, le=100, description="A rule broken by more rows than this, at several banks, stops the run; assumed"
    )
    min_coverage_pct: float = Field(
        80, ge=0, le=100, description="Of the banks and assets due to file at the vintage, the least accepted; assumed"
    )
