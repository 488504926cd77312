"""How the report names areas and writes figures."""

import numpy as np
import pandas as pd

_LEVELS = {"global": 0, "region": 1, "country": 2}


def areas(totals: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Label to (level, area), widest first. With one country, its region and the world would only repeat it."""
    sizes = totals.groupby(["level", "area"])["banks"].max().reset_index()
    if (sizes["level"] == "country").sum() == 1:
        sizes = sizes[sizes["level"] == "country"]
    sizes = sizes.assign(rank=sizes["level"].map(_LEVELS)).sort_values(
        ["rank", "banks", "area"], ascending=[True, False, True]
    )
    ordered = list(zip(sizes["level"], sizes["area"], strict=True))
    # Without a global total, the area with most banks leads.
    if ordered[0][0] != "global":
        ordered.insert(0, ordered.pop(sizes["banks"].argmax()))
    return {area: (level, area) for level, area in ordered}


def banks_of(area: tuple[str, str]) -> str:
    level, name = area
    article = "the " if name in ("US", "United States", "Euro area") else ""
    return "all banks" if level == "global" else f"banks in {article}{name}"


def in_area(table: pd.DataFrame, area: tuple[str, str]) -> pd.DataFrame:
    return table.take(np.flatnonzero((table["level"].array == area[0]) & (table["area"].array == area[1])))


def money(amount: float, currency: str) -> str:
    for size, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size:
            return f"{currency} {amount / size:,.1f}{unit}"
    return f"{currency} {amount:,.0f}"


def count(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def with_assets(banks: pd.DataFrame) -> pd.DataFrame:
    amounts = map(money, banks["total_assets"], banks["currency"])
    return banks.assign(assets=[amount.replace(" ", "\u00a0") for amount in amounts])


def largest(banks: pd.DataFrame, number: int = 60) -> pd.DataFrame:
    """Amounts in different currencies can't be compared, so the largest in each come first."""
    place = banks.groupby("currency")["total_assets"].rank(ascending=False, method="first")
    return with_assets(banks.loc[place.nsmallest(number).index])


def headed(table: pd.DataFrame, headings: dict[str, str] | None = None) -> pd.DataFrame:
    """The columns named, under their headings; by default all, under their own names as words."""
    headings = headings or {name: name.replace("_", " ").capitalize() for name in table}
    return table[list(headings)].rename(columns=lambda name: headings[name].replace(", %", ",\u00a0%"))


def chance(share_pct: float, paths: int) -> str:
    """No more finely than that many paths can tell."""
    if share_pct * paths < 1000:
        return f"under {1000 / paths:.2g}%"
    return f"{share_pct:.1f}%" if share_pct < 10 else f"{share_pct:.0f}%"
