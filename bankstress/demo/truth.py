"""The demo's countries, and the true parameters that the estimators should recover."""

SEED = 20231010
FIRST_MACRO_PERIOD, FIRST_PERIOD, LAST_PERIOD = "1985Q1", "1995Q1", "2025Q4"

# Banks with and without subsidiaries at the end, as in GFSR October 2023, Table 2.1.1.
BANK_COUNTS = {
    "AU": (17, 14), "AT": (50, 47), "BE": (15, 12), "BR": (38, 25), "CA": (16, 15), "CN": (136, 128),
    "DK": (49, 47), "FI": (20, 16), "FR": (14, 13), "DE": (26, 17), "GR": (5, 5), "IN": (24, 23),
    "ID": (53, 39), "IE": (10, 3), "IT": (44, 38), "JP": (27, 27), "KR": (37, 35), "MX": (26, 18),
    "NL": (15, 11), "NO": (27, 25), "PT": (10, 7), "SA": (11, 11), "ZA": (6, 6), "ES": (18, 17),
    "SE": (25, 24), "CH": (27, 25), "TR": (32, 23), "GB": (33, 19), "US": (58, 48),
}  # fmt: skip
MERGERS = 60
INTERNATIONAL_BANKS = 30
# Its banks' rates ignore the short rate, as the paper found of China's.
NO_PASS_THROUGH = "CN"

# Ranges from which each bank draws its own coefficients; the two sides differ by a little more.
RATE_PERSISTENCE = (0.3, 0.6)
YEAR_0_BETA = (0.25, 0.55)
YEAR_1_ADDITION = (-0.03, 0.08)
# The year-0 expense beta falls with the share of deposits in funding.
BETA_ON_DEPOSITS = -0.3
RATE_CONTROLS = {
    "interest_income_pct": {"term_spread": 0.10, "gdp_growth": 0.02},
    "interest_expense_pct": {"term_spread": 0.05},
}

SATELLITES = {
    "loan_losses_pct": {
        "lag": 0.4, "gdp_growth": -0.10, "unemployment_change": 0.20, "corporate_spread": 0.20,
        "short_rate": 0.05, "short_rate_lag": 0.02, "long_rate": 0.03, "inflation": -0.03,
    },
    "bad_loans_pct": {"lag": 0.6, "gdp_growth": -0.15, "unemployment_change": 0.40, "corporate_spread": 0.20},
    "allowance_pct": {"lag": 0.6, "gdp_growth": -0.05, "unemployment_change": 0.10, "corporate_spread": 0.10},
    "fee_income_pct": {"lag": 0.5, "gdp_growth": 0.02, "share_price_growth": 0.002},
    "other_income_pct": {"lag": 0.5, "gdp_growth": 0.01, "corporate_spread": -0.03},
}  # fmt: skip

# The nine economies of GFSR April 2020, which alone have yield curves, credit and interest by product.
PROFITABILITY_COUNTRIES = ("CA", "FR", "DE", "IT", "JP", "SE", "CH", "GB", "US")
# Loan yields follow that paper's equation 6.
LOAN_REPRICING = {"mu": 0.4, "sigma": 0.7, "pass_through": 0.7}
# What deposits cost, as a share of the rate on all interest-bearing liabilities.
DEPOSIT_DISCOUNT = 0.85

# Responses to one point of GDP growth.
SHARE_PRICES_ON_GROWTH = 4.0
SPREAD_ON_GROWTH = -0.25

# The log odds of euro-area loans' moves between stages.
TRANSITIONS = {
    "tr12": {"own(-1)": 0.6, "gdp_growth_pct": -0.15, "unemployment_pct": 0.03},
    "tr13": {"own(-1)": 0.6, "gdp_growth_pct": -0.15, "unemployment_pct": 0.04},
    "tr21": {"own(-1)": 0.6, "gdp_growth_pct": 0.10},
    "tr23": {"own(-1)": 0.6, "gdp_growth_pct": -0.10, "long_rate_pct": 0.02},
}
