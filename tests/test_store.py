import pandas as pd
import pytest
from support import query

from bankstress.study import Study
from resources.store import Stamp, Store
from resources.warehouse import publish

SOURCE = {"format": "fdic", "path": "unused"}


def add_vintage(store, vintage, table, simulated=False):
    store.write(vintage, Stamp("bank_panel", "bank_panel", "a:b", simulated, ""), {"bank_panel": table})
    publish(store, vintage, Study(banks=[SOURCE], simulated=simulated), "a:b")


def test_vintages_join_by_column_name_without_rounding(tmp_path):
    store = Store(tmp_path)
    add_vintage(store, "2024Q4", pd.DataFrame({"cet1": [1], "rwa": [10]}))
    add_vintage(store, "2025Q4", pd.DataFrame({"rwa": [20.5], "cash": [3.0], "cet1": [2.25]}))
    rows = query(tmp_path, "SELECT cet1, rwa, coalesce(cash, -1) FROM bank_panel ORDER BY vintage")
    assert rows.to_numpy().tolist() == [[1, 10, -1], [2.25, 20.5, 3]]


def test_real_results_displace_simulated_ones(tmp_path):
    store = Store(tmp_path)
    add_vintage(store, "2025Q4", pd.DataFrame({"cet1": [1]}), simulated=True)
    add_vintage(store, "2022Q4", pd.DataFrame({"cet1": [2]}))
    assert query(tmp_path, "SELECT vintage FROM bank_panel")["vintage"].tolist() == ["2022Q4"]


def test_a_write_that_fails_leaves_the_earlier_table_and_no_scrap(tmp_path):
    store, stamp = Store(tmp_path), Stamp("notes", "notes", "a:b", False, "")
    store.write("2025Q4", stamp, {"notes": pd.DataFrame({"note": ["kept"]})})
    with pytest.raises(ValueError, match="Could not convert"):
        store.write(
            "2025Q4", stamp, {"notes": pd.DataFrame({"note": ["lost"]}), "other": pd.DataFrame({"x": [object()]})}
        )
    assert store.read("2025Q4", stamp)["note"].tolist() == ["kept"]
    assert [path.name for path in store.vintage_folder("2025Q4").iterdir()] == ["notes.duckdb"]
