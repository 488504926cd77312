"""The proofs that projected books balance."""

from bankstress.rules import Rule, identity, present

_DEFECT = "An extreme input or a defect in bankstress causes this: look at these banks' figures, and report it."


def _exact(total: str, parts: str) -> Rule:
    return identity(f"{total} = {parts}", total, parts, 1e-9, _DEFECT)


BALANCE_SHEET_RULES = [
    *(present(name, _DEFECT) for name in ("total_assets", "total_liabilities", "equity", "tier1_capital")),
    _exact("total_assets", "total_liabilities + equity"),
    _exact("total_assets", "cash + net_loans + trading_assets + afs_securities + other_securities + other_assets"),
    _exact("gross_loans", "net_loans + loan_loss_allowance"),
]
INCOME_STATEMENT_RULES = [
    present("net_income", _DEFECT),
    _exact("net_interest_income", "interest_income - interest_expense"),
    _exact("net_income", "net_interest_income + fee_income + other_income - provisions + trading_revaluation - tax"),
    Rule("provisions is at least 0", "between", ("provisions",), _DEFECT, minimum=0),
]
