"""Groups of countries. The stress test and the risk indicators use different ones (GFSR October 2023)."""

from typing import Literal

StressRegion = Literal["United States", "Euro area", "Other advanced economies", "China", "Other emerging markets"]
EMERGING_REGIONS = ("China", "Other emerging markets")

# The year in which each member took the euro. EZ is the area as a whole.
EURO_SINCE = dict.fromkeys(["AT", "BE", "DE", "ES", "EZ", "FI", "FR", "IE", "IT", "LU", "NL", "PT"], 1999) | {
    "GR": 2001, "SI": 2007, "CY": 2008, "MT": 2008, "SK": 2009, "EE": 2011, "LV": 2014, "LT": 2015, "HR": 2023,
    "BG": 2026,
}  # fmt: skip
_OTHER_ADVANCED = "AD AU CA CH CZ DK GB HK IL IS JP KR LI MO NO NZ PR SE SG SM TW"

# Footnote 15 of Annex 2.5 lists 43 countries. After each bar come neighbours that it doesn't list.
_INDICATOR_REGIONS = {
    "Asia": "IN ID JP MY PH SG KR TW TH | AU NZ HK MO VN BD PK LK KH MN",
    "China": "CN |",
    "Europe": "AT BE CY CZ DK FI FR DE GR HU IS IT NL NO PL PT ES SE CH GB | IE LU LI MT EE LV LT SK SI HR RO BG AD SM",
    "Latin America": "BR CL CO MX PE | AR BO CR DO EC GT HN NI PA PY SV UY VE",
    "Middle East and North Africa": "EG KW QA SA TR | AE BH DZ IL IQ JO LB MA OM TN ZA",
    "North America": "CA US |",
}


def stress_region(country: str) -> str:
    """The regions of Table 2.1.5."""
    if country in EURO_SINCE:
        return "Euro area"
    if country in _OTHER_ADVANCED.split():
        return "Other advanced economies"
    return {"US": "United States", "CN": "China"}.get(country, "Other emerging markets")


def indicator_region(country: str) -> tuple[str | None, bool]:
    """The region of Table 2.5.2 whose thresholds apply, and whether the paper itself puts the country there."""
    for region, members in _INDICATOR_REGIONS.items():
        listed, neighbours = (part.split() for part in members.split("|"))
        if country in listed or country in neighbours:
            return region, country in listed
    return None, False
