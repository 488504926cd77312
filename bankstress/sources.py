"""How a study names its input files."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from bankstress.parameters import Parameters

Country = Annotated[str, StringConstraints(pattern=r"^[A-Z]{2}$")]
Quarter = Annotated[str, StringConstraints(pattern=r"^[12]\d{3}Q[1-4]$")]
FlowBasis = Literal["period", "year_to_date", "half_year_to_date"]


class Source(Parameters):
    format: str
    path: str = Field(description="A file, folder or glob, absolute or relative to the study; may hold {vintage}")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where numbers aren't plain")
    encoding: str | None = Field(None, description="The code page of text that isn't Unicode, like cp1252")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "text".encode(name or "utf-8")
        except LookupError as error:
            raise ValueError(f"no encoding {name}; cp1252, cp1251 and gbk are examples") from error
        return name


class TableSource(Source):
    format: Literal["table"]
    columns: dict[str, str] = Field({}, description="Field name to header, for headers that aren't field names")


class FdicSource(Source):
    format: Literal["fdic"]


class FfiecSource(Source):
    format: Literal["ffiec"]


class Y9cSource(Source):
    format: Literal["y9c"]


class H15Source(Source):
    format: Literal["h15"]


class EcbSource(Source):
    format: Literal["ecb"]


class BisSource(Source):
    format: Literal["bis"]


class WeoSource(Source):
    format: Literal["weo"]


class FedSource(Source):
    format: Literal["fed"]


class MacroTable(TableSource):
    country: Country | None = Field(None, description="For files without a country column")


class MarketTable(TableSource):
    scale: float = Field(1, gt=0, description="Currency units, those of the bank's accounts, in one unit of the file")


class BankTable(MacroTable):
    currency: str | None = Field(None, pattern="^[A-Z]{3}$", description="For files without a currency column")
    scale: float = Field(1, gt=0, description="Currency units in one unit of the file: 1000 for thousands")
    flows: FlowBasis = Field("period", description="How income figures cumulate")
    frequency: Literal["quarterly", "half_yearly", "annual"] | None = Field(
        None, description="The span of `period` flows. Left out: inferred from each bank's filing dates"
    )


BankSource = Annotated[FdicSource | FfiecSource | Y9cSource | BankTable, Field(discriminator="format")]
MacroSource = Annotated[
    FedSource | H15Source | EcbSource | BisSource | WeoSource | MacroTable, Field(discriminator="format")
]
