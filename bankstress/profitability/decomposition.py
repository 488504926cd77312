"""What moved the net interest margin (Section A, equation 2)."""

import pandas as pd

from bankstress.profitability.elasticities import coefficients, equation_rows
from bankstress.profitability.parameters import ProfitabilityParameters
from bankstress.profitability.samples import BANK_CONTROLS


def margin_decomposition(
    sample: pd.DataFrame, elasticities: pd.DataFrame, parameters: ProfitabilityParameters
) -> pd.DataFrame:
    """Equation 2 for each country's average bank, from its first year. The factors add up to the margin's change."""
    rows, terms = equation_rows(sample, "nim", parameters)
    slopes = coefficients(elasticities, "nim")
    terms = [term for term in terms if term != "lag"]
    pushes = rows[terms] * slopes[terms]
    residual = rows["outcome"] - slopes["lag"] * rows["lag"] - pushes.sum(axis="columns")
    # The average fixed effect moves as banks enter and leave.
    pushes["fixed_effect"] = residual.groupby(rows["bank"]).transform("mean")
    members = {
        "short rate": ["short_rate", "negative_rate", "short_rate_x_negative"],
        "term spread": ["term_spread", "low_spread", "term_spread_x_low"],
        "bank factors": [*BANK_CONTROLS, "fixed_effect"],
    }
    members["other macro"] = list(pushes.columns.difference([term for group in members.values() for term in group]))
    factors = pd.DataFrame({name: pushes.filter(items=group).sum(axis="columns") for name, group in members.items()})
    means = factors.assign(margin=rows["outcome"]).groupby([rows["country"], rows["year"], rows["period"]]).mean()
    change = means - means.groupby("country").transform("first")
    margin = change.pop("margin")
    keys = change.index.to_frame()
    elapsed = keys["year"].to_numpy()[:, None] - keys["year"].to_numpy()
    same_country = keys["country"].to_numpy()[:, None] == keys["country"].to_numpy()
    effects = ((same_country & (elapsed >= 0)) * slopes["lag"] ** elapsed.clip(min=0)) @ change.to_numpy()
    table = pd.DataFrame(effects, index=change.index, columns=change.columns)
    table["unexplained"] = margin - table.sum(axis="columns")
    return table.rename_axis(columns="factor").stack().rename("margin_points").reset_index()
