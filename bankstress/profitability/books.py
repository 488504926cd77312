"""Each bank's interest-bearing books: their average size and their yield or cost."""

from dataclasses import dataclass

import pandas as pd

from bankstress.arrays import percent


@dataclass(frozen=True)
class Side:
    main: str
    other: str
    # The one book of a bank that reports only total interest.
    whole: str


ASSETS = Side("loans", "other_assets", "total_assets")
LIABILITIES = Side("deposits", "other_liabilities", "total_liabilities")
# Equation 6 applies to these, and equations 7 and 8 to the rest.
BACK_BOOKS = (ASSETS.main, ASSETS.whole, LIABILITIES.main, LIABILITIES.whole)


def funding(annual: pd.DataFrame) -> pd.Series:
    """Deposits and borrowing at the year's end."""
    return annual["total_funding"].clip(lower=annual["deposits"])


def book_table(annual: pd.DataFrame) -> pd.DataFrame:
    """For each row of `annual`, `BOOK_stock` (the year's average), `BOOK_interest` and `BOOK_rate_pct`."""
    product = annual.reindex(columns=["interest_on_loans", "interest_on_deposits"])
    borrowed = (funding(annual) - annual["deposits"].fillna(0)) / annual["total_assets"]
    follows = (annual["bank_id"] == annual["bank_id"].shift()) & (annual["year"].diff() == 1)
    borrowing = (borrowed + borrowed.shift().where(follows).fillna(borrowed)) / 2 * annual["average_total_assets"]
    loans, deposits = annual["average_gross_loans"], annual["average_deposits"]
    earning = annual["average_interest_income_base"].clip(lower=loans)
    books = {
        ASSETS.main: (loans, product["interest_on_loans"]),
        ASSETS.other: (earning - loans, annual["interest_income"] - product["interest_on_loans"]),
        ASSETS.whole: (earning, annual["interest_income"]),
        LIABILITIES.main: (deposits, product["interest_on_deposits"]),
        LIABILITIES.other: (borrowing, annual["interest_expense"] - product["interest_on_deposits"]),
        LIABILITIES.whole: (deposits.fillna(0) + borrowing, annual["interest_expense"]),
    }
    columns: dict[str, object] = {}
    for book, (stock, interest) in books.items():
        columns |= {f"{book}_stock": stock, f"{book}_interest": interest, f"{book}_rate_pct": percent(interest, stock)}
    return pd.DataFrame(columns, index=annual.index)
