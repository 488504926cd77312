"""The FDIC's BankFind financials, as Parquet, CSV or the API's JSON. Amounts are thousands, income year to date."""

import json
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.fields import BANK_FIELDS
from bankstress.readers import cells
from bankstress.readers.files import Sheet, find_files, read_sheet
from bankstress.sources import FdicSource

# Codes of the FDIC's dictionary. "+" adds codes, and "|" separates alternatives, the preferred one first.
FDIC_CODES = {
    "total_assets": "ASSET",
    "cash": "CHBAL",
    "loan_loss_allowance": "LNATRES",
    "gross_loans": "LNLSGR",
    "net_loans": "LNLSNET",
    "nonperforming_loans": "NCLNLS",
    "trading_assets": "TRADE",
    "securities": "SC",
    "afs_securities": "SCAF",
    "htm_securities": "SCHA",
    "earning_assets": "ERNAST",
    "intangible_assets": "INTAN",
    "deposits": "DEP",
    "equity": "EQTOT|EQ",
    "preferred_equity": "EQPP",
    "total_liabilities": "LIAB",
    "total_funding": "DEP+FREPP+OTHBRF+SUBND",
    "interest_bearing_liabilities": "DEPI+FREPP+OTHBRF+SUBND",
    "tier1_capital": "RBCT1J|RBCT1",
    "cet1_capital": "RBCT1C",
    "tier2_capital": "RBCT2",
    "total_capital": "RBC",
    "total_capital_ratio_pct": "RBCRWAJ",
    "risk_weighted_assets": "RWAJ|RWAJT",
    "leverage_exposure": "AVASSETJ",
    "interest_income": "INTINC",
    "interest_expense": "EINTEXP",
    "net_interest_income": "NIM",
    "noninterest_income": "NONII",
    "trading_income": "IGLTRAD",
    "operating_expenses": "NONIX",
    "provisions": "ELNATR",
    "tax": "ITAX",
    "net_income": "NETINC",
    "dividends": "EQCDIV",
    "reverse_repos": "FREPO",
    "repos": "FREPP",
    "afs_securities_cost": "SCAA",
    "htm_securities_fair_value": "SCHF",
    "securities_within_3_months": "SCNM3LES+SCPT3LES",
    "securities_3_to_12_months": "SCNM3T12+SCPT3T12",
    "securities_1_to_3_years": "SCNM1T3+SCPT1T3",
    "securities_3_to_5_years": "SCNM3T5+SCPT3T5",
    "securities_5_to_15_years": "SCNM5T15+SCPT5T15",
    "securities_over_15_years": "SCNMOV15+SCPTOV15",
    "interest_rate_swaps": "RTNVS",
    "business_loans": "LNCI",
    "consumer_loans": "LNCON",
    "credit_card_loans": "LNCRCD",
    "residential_mortgages": "LNRERES",
    "commercial_property_loans": "LNRENRES+LNREMULT",
    "construction_loans": "LNRECONS",
    "assets_in_arrears": "P3ASSET",
    "foreclosed_property": "ORE",
    "brokered_deposits": "BRO",
    "uninsured_deposits": "DEPUNINS",
    "insured_deposits_pct": "ESTINS",
    "interest_on_loans": "ILNLS",
    "interest_on_deposits": "EDEP",
    "securities_gains": "IGLSEC",
    "net_charge_offs": "NTLNLS",
    "other_comprehensive_income": "EQCCOMPI",
}
NUMERIC_CODES = sorted({code for codes in FDIC_CODES.values() for code in codes.replace("|", "+").split("+")})
TEXT_CODES = ["CERT", "REPDTE", "NAMEFULL", "NAME", "BKCLASS", "PARCERT"]

# The FDIC writes 0 where a bank, or a period, has no such item.
_ZERO_MEANS_MISSING = {"RBCRWAJ", "RWAJ", "RWAJT", "RBC", "RBCT1C", "AVASSETJ", "ERNAST", "ESTINS", "EQTOT"}
# One file without a field that its neighbours have would leave a hole in every bank's history.
_NEEDED_THROUGHOUT = ["BKCLASS", "LNLSGR", "INTINC", "EINTEXP", "NONII", "NONIX", "ELNATR", "NETINC"]
_NOT_INSURED_BANKS = ["NC", "OI"]


def read_fdic(source: FdicSource, vintage: str | None, audit: Audit) -> pd.DataFrame:
    sheets = [
        read_sheet(path, TEXT_CODES + NUMERIC_CODES, source.encoding) for path in find_files(source.path, vintage)
    ]
    _refuse_missing_pages(sheets)
    in_any_file = [code for code in _NEEDED_THROUGHOUT if any(code.lower() in sheet.headers for sheet in sheets)]
    for sheet in sheets:
        sheet.require(["CERT", "REPDTE", "ASSET", *in_any_file], "Download the file again with that field.")
    tables = [_filings(sheet, source, vintage, audit) for sheet in sheets]
    return pd.concat(tables, ignore_index=True).assign(flow_basis="year_to_date")


def _filings(sheet: Sheet, source: FdicSource, vintage: str | None, audit: Audit) -> pd.DataFrame:
    sheet, period = cells.up_to(sheet, "repdte", vintage)
    values = {
        code: cells.numbers(sheet, code.lower(), source.decimal)
        for code in NUMERIC_CODES
        if code.lower() in sheet.headers
    }
    for code in _ZERO_MEANS_MISSING & values.keys():
        values[code] = values[code].mask(values[code] == 0)
    columns = {"bank_id": _certificate(sheet, "cert"), "period": period, "country": "US", "currency": "USD"}
    if name := next((code for code in ("namefull", "name") if code in sheet.headers), None):
        columns["bank_name"] = cells.texts(sheet, name)
    if "parcert" in sheet.headers:
        columns["parent_id"] = _certificate(sheet, "parcert")
    for field, codes in FDIC_CODES.items():
        if (amount := _first_available(codes, values)) is not None:
            columns[field] = amount * (1000 if BANK_FIELDS[field].unit == "currency" else 1)
    filings = cells.located(sheet, columns)
    if "bkclass" not in sheet.headers:
        if len(filings):
            audit.note(f"{sheet.path.name} has no BKCLASS, so trust companies and foreign branches count as banks.")
        return filings
    not_banks = cells.texts(sheet, "bkclass").str.upper().isin(_NOT_INSURED_BANKS)
    audit.exclude(filings["bank_id"][not_banks & (period == vintage)], "not an insured bank (FDIC class NC or OI)")
    return filings[~not_banks]


def _certificate(sheet: Sheet, column: str) -> pd.Series:
    """A certificate is a number, however it was saved: 628, 00628 or 628.0. Zero means none."""
    text = cells.texts(sheet, column).str.removesuffix(".0").str.lstrip("0")
    return text.mask(text == "")


def _first_available(codes: str, values: dict[str, pd.Series]) -> pd.Series | None:
    result = None
    for alternative in codes.split("|"):
        parts = alternative.split("+")
        if all(part in values for part in parts):
            total = sum((values[part] for part in parts[1:]), values[parts[0]])
            result = total if result is None else result.fillna(total)
    return result


def _refuse_missing_pages(sheets: Sequence[Sheet]) -> None:
    """Each page of a response states how many records its query matched."""
    received: Counter[str] = Counter()
    expected = {}
    for sheet in sheets:
        if sheet.meta and isinstance(total := sheet.meta.get("total"), int):
            parameters = sheet.meta.get("parameters")
            query = json.dumps([parameters.get("filters") if isinstance(parameters, dict) else None, total])
            received[query] += len(sheet.cells)
            expected[query] = (sheet.path, total)
    for query, (path, total) in expected.items():
        if received[query] < total:
            raise InputError(
                f"{path}: the query matched {total:,} records, but the files hold {received[query]:,}. "
                "Download the remaining pages into the same folder."
            )
