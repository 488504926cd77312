"""The coefficients of GFSR April 2020, Online Annex Tables 4.1.1 to 4.1.4, with their standard errors."""

import pandas as pd

EQUATIONS = (
    "nim", "nim_year_effects", "nim_static", "nim_static_year_effects", "provisions", "loan_maturity",
    "provision_growth", "fee_change", "loan_yield",
)  # fmt: skip
# A column for each of EQUATIONS. A term that an equation doesn't have is blank.
# fmt: off
_ESTIMATES = {
    "lag":                     (0.581,  0.581,   None,   None,  0.329,   0.586, -0.112, -0.104,  0.545),
    "deposits_to_liabilities": (0.000,  0.001,  0.000,  0.002, -0.002,   0.030, -0.004, -0.001,  0.000),
    "capital_ratio":           (-0.009, -0.009, 0.000,  0.000,  0.001,  -0.027,  0.005, -0.007, -0.024),
    "securities_to_assets":    (0.001,  0.001, -0.005, -0.005,  0.000,   0.044, -0.001,  0.000,  0.004),
    "short_rate":              (0.063,  0.008,  0.147, -0.002,  0.059,   0.823,  0.188,  0.007,  0.459),
    "term_spread":             (0.043, -0.016,  0.078, -0.071,  0.098,  -5.300,  0.127,  0.014,  0.217),
    "gdp_growth":              (0.000, -0.024, -0.001, -0.022, -0.012,  -0.334, -0.035,  0.006,  0.035),
    "inflation":               (-0.004, -0.005, 0.012,  0.006, -0.047,   0.255, -0.079, -0.002,  0.021),
    "financial_crisis":        (-0.011,  None, -0.009,   None,  0.118,   4.055,  0.880, -0.048,  0.083),
    "debt_crisis":             (0.041,   None,  0.065,   None,  0.059,   5.053,  0.039, -0.020,  0.148),
    "low_spread":              (-0.136, -0.112, -0.294, -0.208, 0.020, -11.752, -0.290, -0.031,   None),
    "term_spread_x_low":       (0.170,  0.166,  0.290,  0.270,  0.065,  12.338,  0.466,  0.028,   None),
    "negative_rate":           (-0.025, -0.035, -0.050, -0.099, -0.026, -1.514, -0.030,  0.020,   None),
    "short_rate_x_negative":   (0.054,  0.187,  0.122,  0.282, -0.107,  -4.429, -0.361, -0.011,   None),
    "gdp_forecast":            (0.043,  0.057,  0.059,  0.052, -0.051,   1.983,   None,   None, -0.152),
    "inflation_forecast":      (0.023,  0.012, -0.022,  0.003, -0.030,  -2.461,   None,   None, -0.134),
    "short_rate_x_gsib":       (None,       None,   None,   None,   None,    None,   None,   None, -0.183),
    "term_spread_x_gsib":      (None,       None,   None,   None,   None,    None,   None,   None, -0.188),
}
_ERRORS = {
    "lag":                     (0.013, 0.014,  None,  None, 0.008, 0.020, 0.003, 0.026, 0.034),
    "deposits_to_liabilities": (0.000, 0.001, 0.001, 0.001, 0.000, 0.033, 0.001, 0.001, 0.004),
    "capital_ratio":           (0.002, 0.002, 0.003, 0.003, 0.001, 0.056, 0.005, 0.002, 0.017),
    "securities_to_assets":    (0.000, 0.000, 0.000, 0.000, 0.000, 0.019, 0.002, 0.000, 0.002),
    "short_rate":              (0.003, 0.004, 0.005, 0.006, 0.002, 0.172, 0.013, 0.003, 0.031),
    "term_spread":             (0.003, 0.004, 0.006, 0.006, 0.003, 0.396, 0.014, 0.003, 0.026),
    "gdp_growth":              (0.001, 0.002, 0.001, 0.002, 0.001, 0.087, 0.007, 0.001, 0.010),
    "inflation":               (0.002, 0.003, 0.002, 0.004, 0.002, 0.369, 0.011, 0.002, 0.011),
    "financial_crisis":        (0.006,  None, 0.008,  None, 0.008, 0.541, 0.042, 0.008, 0.044),
    "debt_crisis":             (0.004,  None, 0.005,  None, 0.005, 0.453, 0.022, 0.003, 0.037),
    "low_spread":              (0.007, 0.008, 0.008, 0.010, 0.007, 1.039, 0.045, 0.008,  None),
    "term_spread_x_low":       (0.007, 0.009, 0.009, 0.011, 0.007, 1.351, 0.053, 0.009,  None),
    "negative_rate":           (0.005, 0.006, 0.009, 0.009, 0.009, 0.431, 0.061, 0.008,  None),
    "short_rate_x_negative":   (0.010, 0.011, 0.015, 0.016, 0.014, 0.533, 0.124, 0.013,  None),
    "gdp_forecast":            (0.002, 0.004, 0.003, 0.005, 0.002, 0.295,  None,  None, 0.023),
    "inflation_forecast":      (0.003, 0.005, 0.004, 0.007, 0.004, 0.642,  None,  None, 0.016),
    "short_rate_x_gsib":       (None,      None,  None,  None,  None,  None,  None,  None, 0.039),
    "term_spread_x_gsib":      (None,      None,  None,  None,  None,  None,  None,  None, 0.043),
}
# fmt: on


def published_terms(equation: str) -> pd.DataFrame:
    """`estimate` and `std_error` by term. The terms are also the equation's specification."""
    column = EQUATIONS.index(equation)
    rows = {term: (row[column], _ERRORS[term][column]) for term, row in _ESTIMATES.items() if row[column] is not None}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "std_error"]).rename_axis("term")
