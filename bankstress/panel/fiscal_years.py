"""Banks that file once or twice a year, on other dates than the vintage's."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.fields import BANK_KEY
from bankstress.periods import quarter_label, quarter_labels, quarter_number, quarter_numbers


def statement_ages(panel: pd.DataFrame, vintage: str, max_age_quarters: int) -> pd.Series:
    """By bank, the age in quarters of a last statement that stands for the vintage, as the next isn't due yet."""
    now = quarter_number(vintage)
    recent = panel.loc[panel["period"] >= quarter_label(now - 7), [*BANK_KEY, "flow_quarters", "irregularity"]]
    last = recent.drop_duplicates("bank_id", keep="last").set_index("bank_id")
    ages = pd.Series(now - quarter_numbers(last["period"]), index=last.index)
    # A quarterly filer's span is long after a gap, and in its first filing. Neither says that it files less often.
    seldom = (recent["flow_quarters"] > 1).groupby(recent["bank_id"]).all().reindex(last.index)
    regular = last["irregularity"].isna() | (last["flow_quarters"] == 4)
    return ages[seldom & regular & ages.between(1, max_age_quarters) & (ages < last["flow_quarters"])]


def moved_to_vintage(panel: pd.DataFrame, vintage: str, max_age_quarters: int, audit: Audit) -> pd.DataFrame:
    """Dates all of such a bank's statements later, so that its own years end at the vintage."""
    ages = statement_ages(panel, vintage, max_age_quarters)
    if ages.empty:
        return panel
    for age, banks in ages.groupby(ages):
        method = f"derived: its statement of {quarter_label(quarter_number(vintage) - age)} stands for the vintage"
        audit.fallback(banks.index, "period", method)
    later = panel["bank_id"].map(ages).fillna(0).to_numpy(dtype=int)
    return panel.assign(period=quarter_labels(quarter_numbers(panel["period"]) + later))
