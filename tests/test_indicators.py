import numpy as np
import pytest
from support import cleaned, filings, quarters

from bankstress.audit import Audit
from bankstress.indicators.flags import historical_flags
from bankstress.indicators.heatmap import breach_shares
from bankstress.indicators.parameters import IndicatorParameters

BOOKS = {
    "equity": 80, "tier1_capital": 75, "risk_weighted_assets": 500, "gross_loans": [600, 600, 600, 600, 660],
    "loan_loss_allowance": 20, "nonperforming_loans": 33, "deposits": [800, 800, 800, 800, 640],
    "net_income": [50, 1, 3, 6, 8],
}  # fmt: skip


def flags_of(*raw, **parameters):
    return historical_flags(cleaned(*raw), IndicatorParameters(**parameters), Audit())


def latest(flags):
    return flags[flags["period"] == "2024Q4"].set_index("indicator")


def test_the_nine_indicators_worked_by_hand():
    flags = latest(flags_of(filings(quarters("2023Q4", 5), **BOOKS)))
    assert flags["value"].tolist() == pytest.approx([8, 15, 5, 10, 2000 / 33, 10, -20, 100, 6400 / 92])
    assert flags["breached"].tolist() == [True, False, False, True, True, False, True, True, False]


@pytest.mark.parametrize(
    ("country", "thresholds"),
    [
        ("JP", [7, 12, 8, 10, 75, 6, -5, 95, 70]),
        ("CN", [7, 12, 8, 5, 70, 9, -5, 90, 65]),
        ("DE", [5, 12, 8, 11, 40, 6, -5, 150, 50]),
        ("BR", [9, 12, 8, 10, 100, 11, -5, 110, 50]),
        ("TR", [11, 12, 8, 7, 85, 10, -5, 100, 65]),
        ("US", [9, 12, 8, 5, 70, 9, -5, 95, 55]),
    ],
)
def test_thresholds_are_those_of_table_2_5_2(country, thresholds):
    assert flags_of(filings(["2024Q4"], country=country))["threshold"].tolist() == thresholds


def test_a_country_in_no_region_gets_only_the_uniform_thresholds_until_the_study_places_it():
    bank = filings(quarters("2023Q4", 5), country="KE", **BOOKS)
    assert latest(flags_of(bank))["breached"].notna().sum() == 3
    placed = latest(flags_of(bank, regions={"KE": "Europe"}, thresholds={"npl_ratio": 4}))
    assert placed.loc[["equity_to_assets", "npl_ratio"], "threshold"].tolist() == [5, 4]


def test_missing_is_never_a_pass_and_growth_is_never_interpolated():
    flags = latest(flags_of(filings(["2024Q2", "2024Q4"], gross_loans=[500, 900], equity=100)))
    assert flags.loc[["tier1_ratio", "loan_growth", "return_on_equity"], "breached"].isna().all()


def test_a_bank_with_no_bad_loans_passes_coverage():
    flags = latest(flags_of(filings(["2024Q4"], gross_loans=500, loan_loss_allowance=5, nonperforming_loans=0)))
    assert not flags.at["npl_coverage", "breached"]
    assert np.isnan(flags.at["npl_coverage", "value"])


def test_shares_are_among_the_banks_that_have_the_figure():
    banks = [("A", 1000, 10), ("B", 3000, 900), ("C", 9000, None)]
    panel = cleaned(*(filings(["2024Q4"], bank, total_assets=assets, equity=equity) for bank, assets, equity in banks))
    shares = breach_shares(historical_flags(panel, IndicatorParameters(), Audit()), panel, IndicatorParameters())
    cell = shares[(shares["area"] == "US") & (shares["indicator"] == "equity_to_assets")].iloc[0]
    assert cell[["banks", "banks_measured", "banks_breached_pct", "assets_breached_pct"]].tolist() == [3, 2, 50, 25]


def test_projected_indicators_follow_the_projected_books(small):
    flags = small.projected_kri_flags.astype({"scenario": str, "bank_id": str, "period": str})
    tier1 = flags[flags["indicator"] == "tier1_ratio"].merge(small.capital_ratios)
    assert len(tier1) == 16 * 2 * 3
    np.testing.assert_allclose(tier1["value"], tier1["tier1_ratio_pct"])
    bad_loans = flags[flags["indicator"] == "npl_ratio"].groupby("scenario")["value"].mean()
    assert bad_loans["adverse"] > bad_loans["baseline"] + 1
    assert flags[flags["indicator"] == "deposit_growth"]["breached"].isna().all()
