"""The rows of a macroeconomic framework, by the sheet of the template that holds them."""

from bankstress.fields import Field


def _stock(name: str, description: str, *aliases: str, minimum: float | None = 0) -> Field:
    return Field(name, "stock", "currency", description, minimum, aliases=aliases)


def _flow(name: str, description: str, *aliases: str, minimum: float | None = None) -> Field:
    return Field(name, "flow", "currency", description, minimum, aliases=aliases)


def _rate(name: str, description: str, *aliases: str, minimum: float = -5, maximum: float = 1e4) -> Field:
    return Field(name, "level", "%", description, minimum, maximum, aliases)


SHEETS: dict[str, list[Field]] = {
    "Real": [
        _flow("gdp", "Nominal GDP", "nominal GDP", minimum=1e-9),
        _rate("gdp_growth_pct", "Real GDP growth", "real GDP growth", minimum=-90, maximum=400),
        _rate("inflation_pct", "Consumer price inflation, year on year", "inflation", minimum=-50),
    ],
    "Fiscal": [
        _stock("government_securities_lc", "Banks' government debt in local currency (LC)"),
        _stock("government_securities_fc", "Banks' government debt in foreign currency (FC)"),
        _flow("interest_on_government_lc", "Interest on that LC debt. Empty: by roll-over", minimum=0),
        _flow("interest_on_government_fc", "Interest on that FC debt. Empty: by roll-over", minimum=0),
        _stock("public_deposits", "The public sector's LC deposits at banks, if not in `deposits_lc`"),
        _flow("fiscal_balance", "The budget's balance before the central bank's transfer; a deficit is negative"),
    ],
    "External": [
        Field("exchange_rate", "level", "times", "LC for one unit of FC, at the year's end", 1e-9),
        _rate("world_short_rate_pct", "International six-month rate", maximum=50),
        _rate("world_long_rate_pct", "International five-year rate. Empty: the short rate", maximum=50),
        _stock("foreign_assets", "Banks' foreign assets"),
        _stock("foreign_liabilities", "Banks' foreign liabilities"),
        _stock("nonresident_deposits", "Any amount that is in both the deposits and `foreign_liabilities`"),
    ],
    "Monetary": [
        _stock("deposits_lc", "Deposits in LC", "LC deposits"),
        _stock("deposits_fc", "Deposits in FC", "FC deposits"),
        _stock("loans_lc", "Gross credit to the private sector in LC", "LC loans"),
        _stock("loans_fc", "Gross credit to the private sector in FC", "FC loans"),
        _stock("reserves_lc", "Banks' LC deposits at the central bank"),
        _stock("reserves_fc", "Banks' FC deposits at the central bank"),
        _stock("special_deposits", "Banks' further LC deposits there, at a fixed rate"),
        _stock("central_bank_paper", "Banks' holdings of central bank paper"),
        _stock("fixed_rate_paper", "The part of that paper that pays a fixed rate"),
        _stock("central_bank_credit", "Banks' LC borrowing from the central bank"),
        _stock("other_assets", "Banks' other assets. Only the changes count", minimum=None),
        _stock("other_liabilities", "Banks' other liabilities, without capital. Only the changes count", minimum=None),
    ],
    "Rates": [
        _rate("treasury_bill_rate_pct", "New government debt in LC"),
        _rate("eurobond_rate_pct", "New government debt in FC"),
        _rate("deposit_rate_lc_pct", "Average paid on LC deposits, current accounts included", "LC deposit rate"),
        _rate("deposit_rate_fc_pct", "Average paid on FC deposits, current accounts included", "FC deposit rate"),
        _rate("lending_rate_lc_pct", "Average charged on LC loans", "LC lending rate"),
        _rate("lending_rate_fc_pct", "Average charged on FC loans", "FC lending rate"),
        _rate("central_bank_paper_rate_pct", "Central bank paper at a floating rate, and credit to banks"),
        _rate("term_reserve_rate_pct", "New FC term deposits at the central bank"),
    ],
    "Banks": [
        _stock("total_assets", "Total assets", minimum=1e-9),
        _stock("capital", "Regulatory capital", "total capital", minimum=None),
        _stock("risk_weighted_assets", "Risk-weighted assets", minimum=1e-9),
        _rate(
            "capital_adequacy_pct",
            "Capital over risk-weighted assets, instead of them",
            "capital adequacy ratio",
            minimum=-100,
            maximum=200,
        ),
        _rate("npl_ratio_pct", "Bad loans over gross loans", "NPL ratio", minimum=0, maximum=100),
        _stock("open_position", "Net open FC position, long is positive. Empty: from the FC stocks", minimum=None),
        _flow("interest_income", "Interest income", minimum=0),
        _flow("interest_expense", "Interest expense", "interest expenses", minimum=0),
        _flow("interest_on_other_assets", "The part of interest income from assets that have no row here", minimum=0),
        _flow("interest_on_other_liabilities", "The part of interest expense on debt that has no row here", minimum=0),
        _flow("commissions_earned", "Commissions earned, or net commissions"),
        _flow("operations_income", "Income from currency dealing and securities trading"),
        _flow("other_income", "Other income"),
        _flow("commissions_paid", "Commissions paid", minimum=0),
        _flow("general_expenses", "Salaries and general expenses", "operating expenses", minimum=0),
        _flow("other_expenses", "Other expenses", minimum=0),
        _flow("provisions", "The year's charge for loan losses"),
        _flow("net_profit", "Profit after tax", "net profits"),
    ],
    "Central bank": [
        _stock("central_bank_foreign_assets", "Its foreign assets"),
        _stock("central_bank_government_debt", "Its claims on the government"),
        _stock("currency_in_circulation", "Currency outside banks"),
        _stock("central_bank_foreign_liabilities", "Its foreign liabilities"),
        _stock("central_bank_public_deposits", "The public sector's deposits with it"),
        _stock("paper_outside_banks", "Its paper that others than banks hold"),
        _stock("central_bank_capital", "Its capital and reserves, revaluation account included", minimum=None),
        _flow("central_bank_government_interest", "Its interest from the government. Empty: by roll-over", minimum=0),
        _flow("central_bank_other_interest", "Its interest on assets that have no row here", minimum=0),
        _flow("central_bank_other_income", "Its other income"),
        _flow("central_bank_provisions", "Its charge for provisions"),
        _flow("central_bank_expenses", "Its general expenses", minimum=0),
    ],
}
LINES = {field.name: field for fields in SHEETS.values() for field in fields}

MACRO = ["gdp", "gdp_growth_pct", "inflation_pct", "world_short_rate_pct"]
LOANS, DEPOSITS = ["loans_lc", "loans_fc"], ["deposits_lc", "deposits_fc"]
# The projection works these out, so only their history is read.
ACTUAL_ONLY = [
    "total_assets", "capital", "risk_weighted_assets", "capital_adequacy_pct", "interest_income", "interest_expense",
    "net_profit", "central_bank_capital",
]  # fmt: skip
STARTING_ACCOUNTS = ["total_assets", "capital", "risk_weighted_assets", "npl_ratio_pct", "general_expenses"]
VOLUMES = [name for name, field in LINES.items() if field.kind == "stock" and name not in ACTUAL_ONLY]

CLAIMS_ON_CENTRAL_BANK = ["reserves_lc", "reserves_fc", "special_deposits", "central_bank_paper"]
GOVERNMENT_SECURITIES = ["government_securities_lc", "government_securities_fc"]
BANK_ASSETS = [*LOANS, *GOVERNMENT_SECURITIES, "foreign_assets", *CLAIMS_ON_CENTRAL_BANK, "other_assets"]
# These are given in local currency, at the programme's own exchange rate.
IN_FOREIGN_CURRENCY = [
    "loans_fc", "government_securities_fc", "foreign_assets", "reserves_fc", "deposits_fc", "foreign_liabilities_fc",
    "nonresident_deposits_fc", "open_position", "central_bank_foreign_assets", "central_bank_foreign_liabilities",
]  # fmt: skip
# The stock behind each choice of `closing_item`.
CLOSING_STOCKS = {
    "government_securities": "government_securities_lc",
    "credit": "loans_lc",
    "central_bank_paper": "central_bank_paper",
    "foreign_assets": "foreign_assets",
    "other_assets": "other_assets",
}
