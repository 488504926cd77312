"""The groups of `--only`. This imports nothing, so that `--help` can list them at once."""

# The Dagster groups that each one runs, with the assets upstream of them.
GROUPS = {
    "panel": ["panel"],
    "global_stress_test": ["scenarios", "estimates", "capital", "indicators", "projected_indicators"],
    "profitability": ["profitability", "indicators"],
    "liquidity": ["liquidity"],
    "indicators": ["indicators", "early_warnings"],
    "macroprudential": ["macroprudential"],
    "capital_at_risk": ["scenarios", "estimates", "capital", "capital_at_risk"],
    "comparison": ["scenarios", "estimates", "capital", "comparison"],
    # These can do without bank data, but a study with banks is published with its panel.
    "vulnerability": ["panel", "vulnerability"],
    "sovereign": ["panel", "sovereign"],
    "programme": ["programme"],
}
