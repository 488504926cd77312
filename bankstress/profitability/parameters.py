from typing import Literal

from pydantic import Field

from bankstress.parameters import Parameters


class ProfitabilityParameters(Parameters):
    """Sections and tables are those of the April 2020 GFSR's Online Annex 4.1."""

    horizon_years: int = Field(7, ge=1, le=7, description="Years projected; Section C")
    low_spread_pct: float = Field(
        1.25, description='A term spread under this is "low"; the tables\' notes (the text says 1)'
    )
    trim_pct: float = Field(
        1, ge=0, lt=25, description="Share of each tail of an outcome left out of its regression; assumed"
    )
    first_year: int = Field(2000, description="The first year in the regressions; Section A")
    last_year: int | None = Field(None, description="Their last year. Left out: the vintage's")
    min_years: int = Field(12, ge=4, description="Years of data that a regression needs; assumed")
    coefficients: Literal["estimated", "published"] = Field(
        "estimated", description="The published ones also serve wherever history is too short"
    )
    curve: Literal["quadratic", "nelson_siegel"] = Field("quadratic", description="The factors' loadings; equation 9")
    nelson_siegel_decay: float = Field(0.7308, gt=0, description="Per year; Diebold and Li's 0.0609 a month")
    var_first_year: int = Field(1991, description="The first year of the curve and its VAR; Section B")
    hp_lambda: float = Field(1600, gt=0, description="Smoothing of the macro series' trends; footnote 6")
    draws: int = Field(1000, ge=100, description="Posterior draws behind each band; assumed")
    sampler: Literal["auto", "cmdstan", "stanli"] = Field("auto", description="Auto: CmdStan if it is installed")
    chains: int = Field(4, ge=2, description="Of the repricing model; Section B")
    warmup: int = Field(500, ge=150, description="Draws discarded in each chain; Section B")
    samples: int = Field(1000, ge=250, description="Draws kept in each chain; Section B")
    seed: int = Field(2020, ge=1, lt=2**31, description="Of every random draw")
    repricing_min_years: int = Field(5, ge=3, description="Annual changes in yields that a book needs; assumed")
    gsib_sensitivity_pct: float | None = Field(
        None,
        ge=0,
        le=200,
        description="G-SIBs' sensitivity to rates, against other banks'. Left out: from Table 4.1.4's regression",
    )
    deposit_floor_pct: float = Field(0, description="The lowest cost of deposits; equation 11")
    fees: Literal["elasticities", "average"] = Field(
        "elasticities",
        description="Fees follow Table 4.1.3, as in the text, or their three-year average, as in Table 4.1.7",
    )
    min_tier1_pct: float = Field(8, ge=0, description="Growth never takes the Tier 1 ratio below this; Section C")
    min_leverage_pct: float = Field(3, gt=0, description="Nor the leverage ratio below this; Section C")
    target_return_pct: float = Field(8, description="The return on equity that a bank should reach; assumed")
