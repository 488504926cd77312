"""Profitability: elasticities, repricing, rate paths and the forward income statement."""

from pandas import DataFrame

from assets.table import table
from bankstress.audit import Audit
from bankstress.profitability import cost_of_equity as equity_costs


@table("profitability")
def cost_of_equity(market_panel: DataFrame, annual_panel: DataFrame, audit: Audit) -> DataFrame:
    """The market-implied cost of equity, and its gap to the return on equity, where the study gives prices."""
    return equity_costs.cost_of_equity(market_panel, annual_panel, audit)
