"""The coefficients of ECB Working Paper 2469, by equation and segment.

A regressor is a fraction unless its name ends in `_pct`, and lags are in quarters. Margins are in points.
"""

Terms = dict[str, float]

_HOUSEHOLD_DEMAND = {
    "own(-1)": 0.375, "own(-2)": 0.294, "gdp_growth(-1)": 0.189, "gdp_growth(-2)": 0.142, "inflation(-1)": 0.331,
    "short_rate_change(-1)": -0.664, "unemployment_change(-1)": -0.0023, "supply_shock": 0.00001,
}  # fmt: skip
_HOUSEHOLD_SUPPLY = {"surplus_if_short": 0.065, "bad_loans_falling": -0.058, "bad_loans_rising": -0.072, "roa": 0.074}

PUBLISHED: dict[str, dict[str, Terms]] = {
    # Table 5
    "loan_demand": {
        "corporate": {
            "own(-1)": 0.193, "own(-2)": 0.200, "gdp_growth(-1)": 0.317, "gdp_growth(-2)": 0.290,
            "inflation(-1)": 0.087, "inflation(-2)": 0.520, "short_rate_change(-1)": -0.229,
            "term_spread(-1)": -0.0141, "unemployment(-1)": -0.031, "supply_shock": -0.0005,
        },
        "mortgage": _HOUSEHOLD_DEMAND,
        "consumer": _HOUSEHOLD_DEMAND,
        "financial": {
            "gdp_growth(-1)": 0.595, "gdp_growth(-2)": 0.405, "inflation(-1)": 0.404, "inflation(-2)": 0.596,
            "short_rate_change(-1)": -1.168, "term_spread(-1)": -0.130, "unemployment_change(-1)": -1.430,
            "supply_shock": -0.007,
        },
        "sovereign": {
            "gdp_growth(-1)": 0.567, "gdp_growth(-2)": 0.308, "gdp_growth(-3)": 0.126, "inflation(-2)": 0.862,
            "inflation(-3)": 0.138, "short_rate_change(-1)": -3.904, "supply_shock": -0.005,
        },
    },
    # Tables 6 to 8. The paper has none for loans to financial firms.
    "loan_supply": {
        "corporate": {
            "surplus_abroad": 0.098, "surplus_at_home": 0.038, "short": -0.044, "surplus_if_short": 0.227,
            "bad_loans_falling": 0.005, "bad_loans_rising": -0.068, "roa": 0.428,
        },
        "mortgage": {"surplus_abroad": 0.110, "surplus_at_home": -0.043, **_HOUSEHOLD_SUPPLY},
        "consumer": {"surplus_abroad": 0.179, "surplus_at_home": 0.135, **_HOUSEHOLD_SUPPLY},
        "sovereign": {
            "surplus_abroad": -0.088, "surplus_at_home": -0.033, "bad_loans_falling": -0.085,
            "bad_loans_rising": -0.091, "roa": 0.134,
        },
    },
    # Table 9
    "lending_margins": {
        "corporate": {
            "own(-1)": 0.629, "own(-2)": 0.203, "sovereign_spread_pct": 0.033, "short_rate_change_pct": -0.472,
            "supply_shock": -0.004, "gdp_growth(-2)": -4.344, "inflation": 10.958,
        },
        "mortgage": {
            "own(-1)": 0.824, "own(-2)": 0.061, "sovereign_spread_pct": 0.019, "sovereign_spread_pct(-1)": -0.014,
            "short_rate_change_pct": -0.730, "supply_shock": 0.002, "house_price_growth": -1.931, "inflation": 9.099,
        },
        "consumer": {
            "own(-1)": 0.803, "sovereign_spread_pct": 0.013, "short_rate_change_pct": -0.562, "supply_shock": 0.029,
            "gdp_growth(-3)": -4.067, "inflation(-2)": 10.531,
        },
    },
    # Tables 10 and 11
    "deposit_margins": {
        "household_sight": {
            "own(-1)": 0.747, "own(-2)": 0.167, "sovereign_spread_pct": 0.005, "short_rate_change_pct": -0.721,
            "gdp_growth": 1.758,
        },
        "household_term": {
            "own(-1)": 0.811, "own(-2)": 0.110, "sovereign_spread_pct": 0.034, "short_rate_change_pct": -0.704,
            "gdp_growth": 1.934, "inflation": 6.660, "inflation(-1)": 4.187,
        },
        "corporate_sight": {
            "own(-1)": 0.920, "sovereign_spread_pct": 0.012, "short_rate_change_pct": -0.528, "gdp_growth(-1)": 2.319,
        },
        "corporate_term": {
            "own(-1)": 0.763, "own(-2)": 0.150, "sovereign_spread_pct": 0.036, "short_rate_change_pct": -0.678,
            "gdp_growth": 1.885, "gdp_growth(-2)": 1.646, "inflation": 8.947, "inflation(-2)": -4.838,
        },
    },
    # Table 12. Every regressor is of the year before.
    "dividends": {
        "all": {
            "payout": 0.315, "cet1_ratio": 4.221, "bad_loans": -4.031, "risk_density": 1.243, "cost_to_income": -0.755,
            "loan_growth": 0.795, "annual_gdp_growth": 1.856, "constant": -1.242,
        },
    },
    # Table 13, on annual data
    "fees": {
        "all": {
            "own(-4)": 0.7918, "annual_gdp_growth": 0.0048, "annual_inflation": -0.0043,
            "annual_short_rate_change(-4)": -0.0032, "annual_long_rate_change": 0.0031,
            "annual_long_rate_change(-4)": 0.0013, "annual_share_price_growth": 0.0006,
            "annual_house_price_growth": -0.0011, "loans_to_assets": 0.0027,
        },
    },
}  # fmt: skip
