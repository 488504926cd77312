"""Credit ratings as the seven grades that the shocks go by."""

import re
from collections.abc import Sequence
from typing import Literal, get_args

import pandas as pd

from bankstress.errors import InputError

Grade = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
GRADES: tuple[Grade, ...] = get_args(Grade)
UNRATED = "unrated"
# The scales of S&P and Fitch, Moody's, and DBRS. Everything from CCC to default is one grade.
_NOTCH = r"(?: ?(?:[-+\u2212\u2013]|\(?(?:HIGH|LOW)\)?))?"
_FORMS = {
    "AAA": "AAA",
    "AA": f"AA{_NOTCH}|AA[123]",
    "A": f"A{_NOTCH}|A[123]",
    "BBB": f"BBB{_NOTCH}|BAA[123]?",
    "BB": f"BB{_NOTCH}|BA[123]?",
    "B": f"B{_NOTCH}|B[123]",
    "CCC": f"C{{1,3}}{_NOTCH}|CAA[123]?|CA|[SR]?D",
}
NOT_A_RATING = "is not a rating. Write it like AA-, Baa2 or BBB."


def grade_of(rating: str) -> str | None:
    return next((grade for grade, form in _FORMS.items() if re.fullmatch(form, rating.strip().upper())), None)


def by_grade(grades: pd.Series, figures: Sequence[float]) -> pd.Series:
    return grades.map(dict(zip(GRADES, figures, strict=True))).astype(float)


def rated(bonds: pd.DataFrame, holder: str, ratings: pd.DataFrame | None, unnamed: Grade | None) -> pd.DataFrame:
    """Sovereign bonds with a `rating` in every row, and `rating_basis` where it isn't the issuer's own.

    Without `unnamed`, a bond of no named issuer is split as its holder's other bonds are, or else is its `country`'s.
    """
    known = {} if ratings is None else ratings.set_index("country")["rating"].to_dict()
    stated = bonds.get("rating", pd.Series(None, bonds.index, "str"))
    nameless = bonds["issuer"].isna() & stated.isna()
    named = bonds[~nameless].assign(rating=stated[~nameless].fillna(bonds["issuer"].map(known).astype("str")))
    _refuse_unrated(named, "issuer")
    named, rest = named.dropna(subset="rating"), bonds[nameless].drop(columns="rating", errors="ignore")
    if unnamed:
        parts = [rest.assign(rating=unnamed, rating_basis=f"default: {unnamed}")]
    else:
        held = named[named["amount"] > 0].groupby([holder, "rating"])["amount"].sum()
        mix = (held / held.groupby(holder).transform("sum")).rename("share").reset_index()
        split, alone = rest.merge(mix), rest[~rest[holder].isin(mix[holder])]
        alone = alone.assign(
            rating=alone["country"].map(known).astype("str"), rating_basis="derived: its own country's"
        )
        _refuse_unrated(alone, "country")
        basis = "derived: the mix of its named issuers"
        parts = [split.assign(amount=split["amount"] * split["share"], rating_basis=basis).drop(columns="share"), alone]
    return pd.concat([named, *parts], ignore_index=True).astype({"rating": "str", "rating_basis": "str"})


def _refuse_unrated(bonds: pd.DataFrame, column: str) -> None:
    if len(lacking := bonds[column][bonds["rating"].isna() & (bonds["amount"] != 0)].unique()):
        raise InputError(
            f"There is no rating of {', '.join(sorted(lacking))} at or before the vintage, and the shock to a "
            "sovereign bond goes by its rating. Add rows to the study's `sovereign.ratings`."
        )
