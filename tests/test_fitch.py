"""Exports written here from Fitch's published field names, with results worked out by hand."""

import pandas as pd
import pytest
from support import Steps

from bankstress.errors import InputError
from bankstress.study import Study

BASE = {
    "Fitch Entity ID": "101", "Entity Name": "Ash", "Country": "Japan", "Currency": "JPY", "Scale": "Millions",
    "Period End Date": "31/12/2024", "Period Type": "Annual", "Consolidation": "Consolidated",
    "Accounting Standard": "IFRS", "Restated": "No", "Total Assets": 1000, "Net Income": 12,
}  # fmt: skip
# Every figure of Tables 2.1.2 and 2.1.3, under its name there.
PAPER = {
    "Total assets": 1000, "Total earning assets": 900, "Total securities": 200, "Held-for-trading securities": 30,
    "Available-for-sale securities": 100, "Held-to-maturity securities": 70, "Gross loans": 600,
    "Total impaired loans": 18, "Provision stock for loans": 12, "Provision stock for asset other than loans": 1,
    "Total provision stock": 13, "Pre-tax profit": 15, "Net interest income": 25, "Net trading income": 2,
    "Net fees and commission income": 8, "Net loan loss, or loan impairment charge": 4,
    "Other profit or loss items": -16,
    "Tax expense": 3, "Comprehensive income": 10, "Net income before profit transfers": 12,
    "Dividends and other distributions": 5, "Risk weighted assets (RWA)": 500, "RWA credit risk": 420,
    "RWA market risk": 30, "RWA operational risk": 45, "RWA other risk": 5, "Common equity tier 1 capital": 60,
    "Regulatory tier 1 capital": 66, "Total regulatory capital": 80, "Cash and equivalents": 110,
    "Cash and due from banks": 50, "Deposits with banks": 40, "Reverse repos and cash collateral": 20,
    "Total deposits": 800, "Total customer deposits": 700, "Customer term deposit": 300,
}  # fmt: skip


def statement(date="31/12/2024", kind="Annual", **changes):
    named = {name.replace("_", " "): value for name, value in changes.items()}
    return BASE | {"Period End Date": date, "Period Type": kind} | named


def steps(folder, statements, vintage="2024Q4", without=(), layout="rows", **options):
    table, path = pd.DataFrame(statements).drop(columns=list(without)), folder / "export.xlsx"
    if layout == "statements across":
        table.T.to_excel(path, header=False, startrow=2)
    elif layout == "periods across":
        labels = [name for name in table if table[name].dtype == "str"]
        wide = table.set_index(labels).rename_axis(columns="Field").stack().unstack("Period End Date")
        wide.to_excel(path)
    else:
        table.to_excel(path, index=False)
    return Steps(Study(banks=[{"format": "fitch", "path": str(path), **options}]), vintage)


def shown(run, *columns, table="bank_panel"):
    rows = getattr(run, table)[list(columns)]
    return rows.apply(lambda column: column / 1e6 if column.dtype == float else column).to_numpy().tolist()


def methods(run, field):
    return " ".join(run.audit.table("fallbacks").query("field == @field")["method"])


def test_every_name_in_the_papers_tables_is_understood(tmp_path):
    labels = {name: value for name, value in BASE.items() if isinstance(value, str)}
    run = steps(tmp_path, [labels | PAPER])
    expected = {
        "earning_assets": 900, "securities": 170, "trading_assets": 30, "afs_securities": 100, "htm_securities": 70,
        "gross_loans": 600, "nonperforming_loans": 18, "loan_loss_allowance": 12, "pre_tax_profit": 15,
        "net_interest_income": 25, "trading_income": 2, "fee_income": 8, "provisions": 4, "tax": 3, "net_income": 12,
        "other_comprehensive_income": -2, "dividends": 5, "risk_weighted_assets": 500, "cet1_capital": 60,
        "tier1_capital": 66, "total_capital": 80, "cash": 90, "reverse_repos": 20, "deposits": 700,
    }  # fmt: skip
    assert shown(run, *expected) == [list(expected.values())]
    assert run.audit.readings[0].unused == []
    totals = ["Risk weighted assets (RWA)", "Provision stock for loans", "Total customer deposits"]
    run = steps(tmp_path, [labels | PAPER], without=totals)
    assert shown(run, "risk_weighted_assets", "loan_loss_allowance", "deposits") == [[500, 12, 800]]
    assert "those of banks included" in methods(run, "deposits")


RIVALS = [
    statement("31/12/2023", Consolidation="Unconsolidated", Total_Assets=800),
    statement(Consolidation="Unconsolidated", Total_Assets=900),
    statement(Accounting_Standard="Local GAAP", Total_Assets=950),
    statement(Total_Assets=1000),
    statement(Restated="Yes", Total_Assets=1010),
]


@pytest.mark.parametrize("layout", ["rows", "statements across", "periods across"])
def test_one_statement_is_chosen_in_each_layout(tmp_path, layout):
    run = steps(tmp_path, RIVALS, layout=layout)
    assert shown(run, "period", "total_assets", "net_income") == [["2023Q4", 800, 12], ["2024Q4", 1010, 12]]
    assert "for want of a consolidated" in methods(run, "statement")
    assert "3 statements gave way" in run.notes


@pytest.mark.parametrize(
    ("options", "assets"),
    [({"version": "original"}, 1000), ({"standards": "local gaap"}, 950), ({"consolidation": "unconsolidated"}, 900)],
)
def test_the_study_may_prefer_another_statement(tmp_path, options, assets):
    assert shown(steps(tmp_path, RIVALS, **options), "total_assets")[-1] == [assets]


@pytest.mark.parametrize(
    ("statements", "without", "message"),
    [
        (RIVALS, ["Restated"], r"row 5 and .*row 6.*(nothing to choose|two statements)"),
        (RIVALS, ["Scale"], "Set `scale`"),
        ([statement(Consolidation="Pro forma")], [], '"Pro forma" is neither'),
        ([statement("31/03/2024"), statement("30/09/2024")], ["Period Type"], "how many months"),
    ],
)
def test_what_the_export_leaves_open_is_asked(tmp_path, statements, without, message):
    with pytest.raises(InputError, match=message):
        shown(steps(tmp_path, statements, without=without), "period")


def test_half_yearly_income_follows_a_march_year_and_fills_lines_that_interims_lack(tmp_path):
    rows = [
        statement("30/09/2023", "Interim", Net_Income=5),
        statement("31/03/2024", Net_Income=12, Tax_Expense=4),
        statement("30/09/2024", "Interim", Net_Income=6),
    ]
    run = steps(tmp_path, rows, "2024Q3")
    assert shown(run, "period", "net_income", "flow_quarters") == [["2023Q3", 5, 2], ["2024Q1", 7, 2], ["2024Q3", 6, 2]]
    assert shown(run, "tax")[:2] == [[2], [2]]
    assert shown(run, "net_income", table="annual_panel")[-1] == [13]


def test_quarters_of_stated_length_come_off_the_year_but_not_across_bases(tmp_path):
    dates = ["31/03/2024", "30/06/2024", "30/09/2024"]
    interims = [statement(date, "Interim", Months=3, Net_Income=n) for n, date in enumerate(dates, 1)]
    run = steps(tmp_path, [*interims, statement(Months=12, Net_Income=10)])
    assert shown(run, "net_income", "flow_quarters") == [[1, 1], [2, 1], [3, 1], [4, 1]]
    solo = statement("30/06/2024", "Interim", Consolidation="Unconsolidated", Net_Income=1)
    run = steps(tmp_path, [solo, statement()])
    assert shown(run, "net_income", "flow_quarters")[-1] == [12, 4]
    assert shown(run, "net_income", table="annual_panel") == [[12]]


def test_a_bank_with_another_fiscal_year_starts_from_its_latest_statement(tmp_path):
    march = [statement(f"31/03/{year}", Fitch_Entity_ID="102", Net_Income=year % 10) for year in (2023, 2024, 2025)]
    october = statement("31/10/2024", Fitch_Entity_ID="103")
    late = statement("31/12/2023", Fitch_Entity_ID="104")
    run = steps(tmp_path, [statement(), *march, october, late])
    assert shown(run, "bank_id", "period")[1:4] == [["102", "2023Q1"], ["102", "2024Q1"], ["103", "2024Q4"]]
    years = shown(run, "bank_id", "year", "net_income", table="annual_panel")
    assert years == [["101", 0, 12], ["102", -1, 3], ["102", 0, 4], ["103", 0, 12], ["104", -1, 12]]
    assert "2024Q1 stands for the vintage" in methods(run, "period")
    assert run.audit.table("exclusions")["bank_id"].tolist() == ["104"]


def test_a_subsidiary_points_to_the_nearest_parent_that_consolidates_it(tmp_path):
    rows = [
        statement(Ultimate_Parent_ID="101"),
        statement(Fitch_Entity_ID="102", Parent_ID="999", Ultimate_Parent_ID="101"),
        statement(Fitch_Entity_ID="103", Entity_Name="Solo", Consolidation="Unconsolidated"),
        statement(Fitch_Entity_ID="104", Parent_ID="103"),
        statement(Fitch_Entity_ID="105", Entity_Name="Elm"),
        statement(Fitch_Entity_ID="106", Parent_Name="ELM"),
    ]
    parents = steps(tmp_path, rows).bank_panel.set_index("bank_id")["parent_id"]
    assert parents.dropna().to_dict() == {"102": "101", "106": "105"}
