"""Does the vintage quarter hold the banks that the filings before it lead us to expect?"""

import pandas as pd

from bankstress.arrays import percent
from bankstress.periods import quarter_number, quarter_numbers
from bankstress.rules import Rule


def coverage(panel: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """Banks, and assets by currency, at the vintage as a percentage of those whose next filing was due then."""
    filings = panel[["currency", "total_assets"]]
    due = filings[quarter_numbers(panel["period"]) + panel["flow_quarters"] == quarter_number(vintage)]
    filed = filings[panel["period"] == vintage]
    expected = due.groupby("currency")["total_assets"].sum()
    found = filed.groupby("currency")["total_assets"].sum().reindex(expected.index, fill_value=0)
    table = pd.DataFrame(
        {
            "period": vintage,
            "measure": ["banks", *(f"assets in {currency}" for currency in expected.index)],
            "expected": [len(due), *expected],
            "found": [len(filed), *found],
        }
    )
    return table.assign(coverage_pct=percent(table["found"], table["expected"]))


def coverage_rule(minimum_pct: float) -> Rule:
    remedy = (
        "A file may be cut short, or filings still to come. Complete the data, choose an earlier vintage, "
        "or lower `parameters.panel.min_coverage_pct`."
    )
    name = f"the vintage holds at least {minimum_pct:g}% of the last quarter's banks and assets"
    return Rule(name, "between", ("coverage_pct",), remedy, minimum=minimum_pct)
