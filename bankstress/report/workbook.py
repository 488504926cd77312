"""Writes the report's numbers as an Excel workbook."""

from pathlib import Path

import pandas as pd
import xlsxwriter

from bankstress.report.content import Report

_ROWS_IN_A_SHEET = 1_048_575
# A bank named =SUM(A1) must stay a name.
_OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True, "nan_inf_to_errors": True}


def write_workbook(report: Report, path: Path) -> None:
    heading = f"{report.title}, vintage {report.vintage}"
    sheets = {"Findings": pd.DataFrame({"findings": [heading, *report.findings]})}
    for section in report.sections:
        sheets |= section.sheets
    with xlsxwriter.Workbook(path, _OPTIONS) as workbook:
        workbook.set_properties({"title": heading})
        header = workbook.add_format({"bold": True, "bottom": 1})
        formats = {
            "ratio": workbook.add_format({"num_format": "0.00"}),
            "amount": workbook.add_format({"num_format": "#,##0"}),
            "prose": workbook.add_format({"text_wrap": True, "valign": "top"}),
        }
        for name, table in sheets.items():
            if report.simulated and name != "Findings":
                table = table.assign(data="simulated")
            for first in range(0, max(len(table), 1), _ROWS_IN_A_SHEET):
                sheet = workbook.add_worksheet(f"{name} {first // _ROWS_IN_A_SHEET + 1}" if first else name)
                _fill(sheet, table.iloc[first : first + _ROWS_IN_A_SHEET], header, formats)


def _fill(
    sheet: xlsxwriter.worksheet.Worksheet, table: pd.DataFrame, header: object, formats: dict[str, object]
) -> None:
    writers = []
    for number, (name, column) in enumerate(table.items()):
        if pd.api.types.is_bool_dtype(column):
            width, style, write = 0, None, sheet.write_boolean
        elif pd.api.types.is_numeric_dtype(column):
            large = column.abs().max() >= 1e5 or pd.api.types.is_integer_dtype(column)
            width, style, write = 18 if large else 0, formats["amount" if large else "ratio"], sheet.write_number
        else:
            width, write = column.astype("str").str.len().fillna(0).max() if len(column) else 0, sheet.write_string
            style = formats["prose"] if width > 120 else None
        sheet.set_column(number, number, min(max(width, len(name)) + 3, 120), style)
        sheet.write_string(0, number, name, header)
        writers.append(write)
    for row, cells in enumerate(table.astype(object).where(table.notna(), None).to_numpy().tolist(), 1):
        for number, cell in enumerate(cells):
            if cell is not None:
                writers[number](row, number, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
