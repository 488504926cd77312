"""The columns of this method's own inputs."""

from bankstress.fields import BANK_FIELDS, Field

FAIR_VALUE, AMORTISED_COST = "fair_value", "amortised_cost"
BOOKS = {
    "trading": ("hft", "held_for_trading"),
    FAIR_VALUE: ("afs", "available_for_sale", "fvoci", "fvpl", "fvtpl", "fvtoci"),
    AMORTISED_COST: ("amortized_cost", "ac", "htm", "held_to_maturity"),
}
ASSET_CLASSES = {
    "sovereign": ("sovereign_bonds", "government_bonds"),
    "corporate": ("corporate_bonds",),
    "equity": ("equities",),
    "property": ("real_estate",),
    "funds": ("other", "collective_investments"),
    "cash": (),
}


def _with_period(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in (fields[0], BANK_FIELDS["period"], *fields[1:])}


_CURRENCY = BANK_FIELDS["currency"]
_AMOUNT = Field("amount", "stock", "currency", "Carrying amount", 0)
_ISSUER = Field("issuer", "text", "", "The sovereign's country; `other` or empty if it isn't named")
_INSURER = Field("insurer_id", "text", "", "An insurer, or a country's insurers together")
_PORTFOLIO = Field("portfolio_id", "text", "", "A fund or an index")

HOLDING_FIELDS = _with_period(
    BANK_FIELDS["bank_id"],
    _ISSUER,
    Field("book", "text", "", ", ".join(BOOKS)),
    Field("maturity_years", "level", "years", "Remaining maturity, or its bucket's midpoint", 0, 100),
    _AMOUNT,
    _CURRENCY,
    Field("yield_pct", "level", "%", "Market yield", -5, 200),
    Field("coupon_pct", "level", "%", "Coupon. Left out: the yield", 0, 100),
)
RATING_FIELDS = {
    "country": BANK_FIELDS["country"],
    "date": Field("date", "text", "", "The day or quarter from which the rating holds", aliases=("period",)),
    "rating": Field("rating", "text", "", "On the scale of S&P, Fitch, Moody's or DBRS"),
}
INSURER_FIELDS = _with_period(
    _INSURER,
    BANK_FIELDS["country"],
    _CURRENCY,
    Field("own_funds", "stock", "currency", "Eligible own funds"),
    Field("required_capital", "stock", "currency", "The solvency capital requirement", 1, aliases=("scr",)),
    Field("absorbed_pct", "ratio", "%", "The share of a change in assets that liabilities offset. Left out: 0", 0, 100),
)
INSURER_ASSET_FIELDS = _with_period(
    _INSURER,
    Field("asset_class", "text", "", ", ".join(ASSET_CLASSES)),
    _ISSUER,
    Field("rating", "text", "", "Needed for corporate bonds, where it may be `unrated`"),
    Field("duration_years", "level", "years", "Modified duration", 0, 100),
    _AMOUNT,
)
PORTFOLIO_FIELDS = _with_period(
    _PORTFOLIO,
    Field("benchmark_id", "text", "", "The index that a fund follows"),
    _CURRENCY,
    Field("assets", "stock", "currency", "A fund's assets under management", 0),
    Field("return_pct", "ratio", "%", "Total return over the quarter", -100, 1000),
)
WEIGHT_FIELDS = _with_period(
    _PORTFOLIO,
    Field("holding", "text", "", "A country or a security"),
    Field("weight_pct", "ratio", "%", "Its share of the portfolio", -100, 200),
)
