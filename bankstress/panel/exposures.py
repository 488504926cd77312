"""Which economies each bank lives off (GFSR October 2023, Annex 2.2)."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.panel.macro import ESSENTIAL_VARIABLES


def exposure_weights(annual: pd.DataFrame, exposures: pd.DataFrame, macro: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Weights that sum to 1 for each bank: its latest exposures where given, otherwise all on its home country."""
    home = annual.drop_duplicates("bank_id", keep="last").set_index("bank_id")["country"]
    known = macro.dropna(subset=ESSENTIAL_VARIABLES)["country"].unique()
    latest = exposures[exposures["period"] == exposures.groupby("bank_id")["period"].transform("max")]
    latest = latest.sort_values("source", kind="stable").drop_duplicates(["bank_id", "counterparty_country"])
    if len(strangers := pd.Index(latest["bank_id"]).difference(home.index)):
        audit.note(f"Exposures of {len(strangers)} ids that aren't in the panel were ignored, {strangers[0]} for one.")
    latest = latest[latest["bank_id"].isin(home.index) & (latest["exposure"] > 0)]
    abroad = latest["counterparty_country"].isin(known)
    audit.fallback(latest["bank_id"][~abroad], "exposure", "derived: countries without macro data follow its home")
    given = latest.assign(country=latest["counterparty_country"].where(abroad, latest["bank_id"].map(home)))
    amounts = given.groupby(["bank_id", "country"])["exposure"].sum()
    weights = (amounts / amounts.groupby("bank_id").transform("sum")).rename("weight").reset_index()
    domestic = home[~home.index.isin(weights["bank_id"])].reset_index().assign(weight=1.0)
    weights = pd.concat([weights, domestic]).sort_values(["bank_id", "country"], ignore_index=True)
    if "long_rate_assumed" in macro:
        flat = weights["country"].isin(macro["country"][macro["long_rate_assumed"]])
        audit.fallback(weights["bank_id"][flat], "long_rate_pct", "default: the short rate, for want of a long one")
    return weights
