"""Bond books, hedges and marked capital. Expected values are worked by hand, or from the Y-9C by plain pandas."""

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, Steps, cleaned, filings, quarters, real_data

from bankstress.audit import Audit
from bankstress.errors import MissingInputs
from bankstress.liquidity.marking import marked_capital
from bankstress.liquidity.valuation import model_errors
from bankstress.panel.annual import annual_panel
from bankstress.solvency.curves import YieldCurves
from bankstress.solvency.hedges import hedge_ratios
from bankstress.solvency.holdings import bond_holdings
from bankstress.solvency.parameters import BondParameters

BANK = {
    "equity": 100, "cet1_capital": 80, "tier1_capital": 90, "risk_weighted_assets": 500, "afs_securities": 100,
    "htm_securities": 200, "pre_tax_profit": 10, "tax": 2,
}  # fmt: skip
# A flat curve at 1% until 2021Q4, at 3% for three quarters, and at 5% at the vintage.
RATES = [1] * 9 + [3] * 3 + [5]
MACRO = pd.DataFrame(
    {"country": "US", "period": quarters("2019Q4", 13), "short_rate_pct": RATES, "long_rate_pct": RATES}
)


def two_year_price(coupon, rate):
    return coupon / (100 + rate) + 100 * (100 + coupon) / (100 + rate) ** 2


def bank(bank_id="A", periods=("2022Q4",), **columns):
    return filings(list(periods), bank_id, **(BANK | columns))


def marked(*banks, macro=MACRO, audit=None):
    annual = annual_panel(cleaned(*banks), "2022Q4", Audit())
    return marked_capital(annual, YieldCurves.of(macro), BondParameters(), 25, audit or Audit()).set_index("bank_id")


@pytest.mark.parametrize(
    ("rules", "hidden"),
    [
        ({"afs_filter": 1}, -40),
        ({"afs_filter": 0}, -30),
        ({"afs_filter": 1, "htm_transfer_reserve": -4}, -45),
        ({"afs_filter": 0, "htm_transfer_reserve": -4}, -30),
    ],
)
def test_only_what_capital_does_not_bear_is_taken_off(rules, hidden):
    row = marked(bank(htm_securities_fair_value=170, afs_securities_cost=110, **rules)).loc["A"]
    assert row["marked_cet1_ratio_pct"] == pytest.approx((80 + hidden) / 5)
    assert row["marked_cet1_ratio_after_tax_pct"] == pytest.approx((80 + 0.8 * hidden) / 5)
    assert row["marked_leverage_ratio_pct"] == pytest.approx((90 + hidden) / 10)


def test_equity_that_stands_in_for_capital_has_borne_the_loss_on_bonds_for_sale():
    without = bank(htm_securities_fair_value=170, afs_securities_cost=110, cet1_capital=None, tier1_capital=None)
    assert marked(without).at["A", "hidden_gain"] == pytest.approx(-30)


def test_the_pecking_order_is_the_bank_then_its_country_then_the_mean_of_two_models():
    audit = Audit()
    banks = marked(
        bank("A", htm_securities_fair_value=180),
        bank("B", htm_securities=600, htm_securities_fair_value=420),
        bank("C"),
        bank("D", country="CA", htm_maturity_years=2),
        bank("E", country="CA", htm_maturity_years=2, htm_coupon_pct=4),
        macro=pd.concat([MACRO, MACRO.assign(country="CA")]),
        audit=audit,
    )
    # The last eight quarters' yields average 2.25%.
    modelled = [(two_year_price(coupon, 5) + two_year_price(1, 5)) / 2 for coupon in (2.25, 4)]
    prices = 1 + banks["htm_gain"] / banks["htm_securities"]
    assert prices.tolist() == pytest.approx([0.9, 0.7, 0.75, *modelled])
    recorded = audit.table("fallbacks").query("field == 'htm_securities_fair_value'")
    assert recorded.set_index("bank_id")["method"].str[:5].to_dict() == {"C": "peers", "D": "deriv", "E": "deriv"}


def test_a_few_reporters_do_not_speak_for_a_country_nor_a_zero_for_a_value():
    banks = marked(bank("A", htm_securities=10, htm_securities_fair_value=5), bank("B", htm_securities_fair_value=0))
    assert banks["htm_method"].tolist() == ["as reported", "modelled"]


def test_a_fair_value_is_never_set_against_an_assumed_book():
    unsplit = bank(securities=300, afs_securities=None, htm_securities=None, htm_securities_fair_value=20)
    assert marked(unsplit).at["A", "htm_method"] == "modelled"


def test_a_bank_whose_bonds_cannot_be_valued_has_no_marked_ratio():
    audit = Audit()
    banks = marked(bank("A"), bank("B", afs_securities=None, htm_securities=None), macro=None, audit=audit)
    assert banks["marked_cet1_ratio_pct"].isna().to_dict() == {"A": True}
    assert set(audit.table("exclusions")["bank_id"]) == {"A", "B"}
    with pytest.raises(MissingInputs, match="securities"):
        marked(bank(afs_securities=None, htm_securities=None))


def test_closing_yields_come_first_but_are_never_compared_with_an_average():
    closing = MACRO.assign(closing_yield_1y_pct=2.0, closing_yield_10y_pct=11.0)
    us, args = pd.Series(["US", "XX"]), ("2022Q4", [4, 4])
    np.testing.assert_allclose(YieldCurves.of(closing).history(us, *args)[:, [0, 4]], [[5, 5], [np.nan] * 2])
    closing.loc[closing["period"] == "2021Q4", "closing_yield_10y_pct"] = np.nan
    np.testing.assert_allclose(YieldCurves.of(closing).history(us, *args)[0], [5, 3, 3, 3, 1])


def test_maturity_is_reported_or_comes_from_buckets_or_peers():
    fine = ["within_3_months", "3_to_12_months", "1_to_3_years", "3_to_5_years", "5_to_15_years", "over_15_years"]
    coarse = {"securities_within_1_year": 60, "securities_1_to_5_years": 90, "securities_over_5_years": 150}
    banks = marked(
        bank("A", htm_maturity_years=2, **coarse),
        bank("B", **coarse),
        bank("C", **{f"securities_{bucket}": 50 for bucket in fine}),
        bank("D"),
    )
    assert banks["htm_maturity_years"].tolist() == pytest.approx([2, 6, 31.75 / 6, 31.75 / 6])


def test_hedges_are_reported_or_the_lower_of_the_back_test_and_derivatives():
    loss = 100 * (1 - two_year_price(1, 5))
    # Each bank lost 60% of what the model says.
    books = {"periods": ["2021Q4", "2022Q4"], "afs_maturity_years": 2, "afs_filter": 0}
    by_cost = books | {"afs_securities": [100, 100 - 0.6 * loss], "afs_securities_cost": 100}
    panel = cleaned(
        bank("A", **by_cost, afs_hedge_pct=70, hedging_derivatives=100),
        bank("B", **by_cost, hedging_derivatives=900),
        bank("C", **by_cost, hedging_derivatives=100),
        bank("D", **books, afs_valuation_change=[0, -0.6 * loss]),
        bank("E", **books, hedging_derivatives=900),
    )
    annual = annual_panel(panel, "2022Q4", Audit())

    def hedges(macro=MACRO, gsibs=(), **settings):
        bonds = BondParameters(**settings)
        banks = bond_holdings(annual.query("year == 0").set_index("bank_id"), bonds, Audit())
        return hedge_ratios(banks, annual, YieldCurves.of(macro), gsibs, bonds, Audit())["afs_hedge_pct"].tolist()

    assert hedges() == pytest.approx([70, 40, 10, 40, 40])
    assert [hedges(gsibs=listed, reported_hedges="gsibs")[0] for listed in (["A"], [])] == pytest.approx([70, 10])
    # With no move in yields there is nothing to back-test, so the one reported ratio stands for the others.
    assert hedges(MACRO.assign(short_rate_pct=1, long_rate_pct=1)) == pytest.approx([70, 70, 10, 70, 70])


def test_projected_marks_start_from_todays_and_add_the_scenarios_losses(small):
    today, paths = small.marked_capital.set_index("bank_id"), small.projected_marked_capital
    start = paths.query("scenario == 'adverse' and year == 0").set_index("bank_id")
    np.testing.assert_allclose(start["marked_cet1_ratio_pct"], today["marked_cet1_ratio_pct"])
    rates = small.rate_paths.query("scenario == 'adverse'").set_index("year")
    bank_id = today.index[0]
    years = today.at[bank_id, "htm_maturity_years"]
    before, after = (
        np.interp(years, [0.25, 10], rates.loc[year, ["short_rate_pct", "long_rate_pct"]].astype(float)) / 100
        for year in (0, 1)
    )
    price = before * (1 - (1 + after) ** -years) / after + (1 + after) ** -years
    later = paths.query("scenario == 'adverse' and year == 1").set_index("bank_id").loc[bank_id]
    assert price < 1
    value, cost = today.loc[bank_id, ["htm_market_value", "htm_securities"]]
    bought = (later["volume_index"] - 1) * value
    assert later["hidden_gain"] == pytest.approx(price * (value + bought) - cost - bought)


@pytest.fixture(scope="module")
def holding_companies(tmp_path_factory):
    real_data("us/fr-y9c")
    path = tmp_path_factory.mktemp("y9c") / "study.yaml"
    path.write_text(
        (ROOT / "examples" / "us-holding-companies.yaml").read_text().replace("../../shared/data", str(DATA))
    )
    return Steps(path, "2022Q3")


def test_svb_financial_stands_out_half_a_year_before_it_failed(holding_companies):
    large = holding_companies.marked_capital.query("total_assets > 50e9").set_index("bank_id")
    assert "1031449" in large.nsmallest(3, "marked_cet1_ratio_pct").index
    assert "1031449" in set(holding_companies.watch_list["bank_id"])
    svb = large.loc["1031449"]
    # The independent -4.7% leaves out the loss on bonds moved between books, which is 0.1 points here.
    on_the_two_books = 100 * (svb["cet1_capital"] + svb["htm_gain"] + svb["afs_gain"]) / svb["risk_weighted_assets"]
    assert (svb["cet1_ratio_pct"], on_the_two_books) == pytest.approx((12.1, -4.7), abs=0.05)
    assert svb["marked_cet1_ratio_pct"] == pytest.approx(-4.7, abs=0.15)


def test_the_largest_companies_capital_already_bears_their_bonds_for_sale(holding_companies):
    raw = pd.read_csv(real_data("us/fr-y9c/bhcf2209.txt.gz"), sep="^", encoding="latin1", quoting=3, low_memory=False)
    raw = raw[raw["BHCWP859"].notna()]
    expected = 100 * (raw["BHCWP859"] + raw["BHCK1771"] - raw["BHCK1754"]) / raw["BHCAA223"]
    found = holding_companies.marked_capital.set_index("bank_id").loc[raw["RSSD9001"].astype(str)]
    assert len(found) == 9
    assert found["marked_cet1_ratio_pct"].tolist() == pytest.approx(expected.tolist())


def test_the_modelled_loss_on_bonds_held_to_maturity_is_near_the_reported_one_in_2022(holding_companies):
    errors = model_errors(holding_companies.marked_capital).set_index(["book", "model"])
    both = errors.loc[("held to maturity", "mean of the two")]
    assert both["modelled"] == pytest.approx(both["reported"], abs=2)


def test_filings_two_quarters_apart_give_no_quarterly_growth(holding_companies):
    spans = holding_companies.bank_panel.query("bank_id == '1031449'").set_index("period")["flow_quarters"]
    assert spans[["2022Q1", "2022Q3"]].tolist() == [1, 2]
    growth = holding_companies.kri_flags.query("indicator in ['loan_growth', 'deposit_growth']")
    assert len(growth) and growth["breached"].isna().all()
