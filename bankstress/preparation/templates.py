"""A commented study, and an Excel template for each of its inputs."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import xlsxwriter

from bankstress.errors import InputError
from bankstress.fields import BANK_FIELDS, EXPOSURE_FIELDS, MACRO_FIELDS, MARKET_FIELDS, SCENARIO_FIELDS, Field
from bankstress.readers.own_tables import RATE_FIELDS
from bankstress.rules import describe_range

_BANK_COLUMNS = [
    "bank_id", "bank_name", "country", "currency", "period", "total_assets", "equity", "gross_loans", "deposits",
    "interest_income", "interest_expense", "noninterest_income", "operating_expenses", "provisions", "net_income",
    "cet1_capital", "risk_weighted_assets",
]  # fmt: skip
_MACRO_COLUMNS = ["country", "period", "gdp_growth_pct", "inflation_pct", "short_rate_pct"]
# Each template's fields, and those that matter most, which come first.
_TEMPLATES: dict[str, tuple[Mapping[str, Field], Sequence[str]]] = {
    "banks": (BANK_FIELDS, _BANK_COLUMNS),
    "macro": (MACRO_FIELDS, [*_MACRO_COLUMNS, "long_rate_pct", "unemployment_pct"]),
    "scenario": (SCENARIO_FIELDS, _MACRO_COLUMNS),
    "market": (MARKET_FIELDS, ["bank_id", "period", "share_price", "market_capitalisation"]),
    "exposures": (EXPOSURE_FIELDS, list(EXPOSURE_FIELDS)),
    "exchange_rates": (RATE_FIELDS, list(RATE_FIELDS)),
}
_GUIDE = (
    "Fill in the sheet Data. The dark columns matter most; leave any other empty, or delete it. Expenses and "
    "provisions are positive. Write 5% as 5."
)
_TIMING = {"stock": "at the period's end", "flow": "over the period"}


def write_templates(folder: Path) -> list[Path]:
    """Never replaces a file, since it may have been filled in."""
    study, *books = paths = [folder / "study.yaml", *(folder / f"{name}.xlsx" for name in _TEMPLATES)]
    if present := [path.name for path in paths if path.exists()]:
        raise InputError(f"{folder} already has {', '.join(present)}. Choose another folder, or move them away.")
    folder.mkdir(parents=True, exist_ok=True)
    study.write_bytes((files("bankstress.preparation") / "study.yaml").read_bytes())
    for path, (fields, main) in zip(books, _TEMPLATES.values(), strict=True):
        _write_template(path, [fields[name] for name in dict.fromkeys([*main, *fields])], len(main))
    return paths


def _write_template(path: Path, fields: Sequence[Field], main: int) -> None:
    with xlsxwriter.Workbook(path) as book:
        dark = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1f3a5f"})
        light = book.add_format({"bg_color": "#e8edf3"})
        # As text, an id keeps its leading zeros.
        text = book.add_format({"num_format": "@"})
        data, guide = book.add_worksheet("Data"), book.add_worksheet("Guide")
        guide.write_string(0, 0, _GUIDE)
        guide.write_row(2, 0, ["Column", "Meaning", "Unit", "Range"], dark)
        for number, field in enumerate(fields):
            unit = " ".join(filter(None, [field.unit, _TIMING.get(field.kind)]))
            data.set_column(number, number, max(len(field.name) + 3, 12), text if field.kind == "text" else None)
            data.write_string(0, number, field.name, dark if number < main else light)
            tip = {"validate": "any", "input_title": field.name[:32], "input_message": f"{field.description}. {unit}"}
            data.data_validation(0, number, 0, number, tip)
            guide.write_row(3 + number, 0, [field.name, field.description, unit, describe_range(field)])
        data.freeze_panes(1, 1)
        for number, width in enumerate([32, 80, 28, 18]):
            guide.set_column(number, number, width)
