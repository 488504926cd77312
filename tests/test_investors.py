"""Insurers and index funds, worked by hand."""

import numpy as np
import pytest
import yaml
from support import Steps, query, run

from bankstress.errors import InputError
from bankstress.sovereign.insurers import spread_charge_pct

FILES = {
    "ratings": "country,date,rating\nIT,2019Q4,BBB\n",
    "insurers": "insurer_id,period,country,own_funds,SCR,absorbed_pct\n<i>V,2025Q4,IT,200,100,50\n",
    "insurer_assets": """insurer_id,period,asset_class,issuer,rating,duration_years,amount
<i>V,2025Q4,Government bonds,IT,,6,400
<i>V,2025Q4,corporate,,A+,8,100
<i>V,2025Q4,corporate,,Baa1,4,200
<i>V,2025Q4,equity,,,,50
<i>V,2025Q4,property,,,,100
<i>V,2025Q4,funds,,,,120
<i>V,2025Q4,cash,,,,30
""",
    "portfolios": """portfolio_id,period,benchmark_id,assets,return_pct
F,2025Q1,I,900,2
F,2025Q2,I,900,1
F,2025Q3,I,900,4
F,2025Q4,I,1000,3
I,2025Q1,,,1
I,2025Q2,,,2
I,2025Q3,,,3
I,2025Q4,,,4
""",
    "portfolio_weights": """portfolio_id,period,holding,weight_pct
I,2025Q3,BR,60
I,2025Q3,MX,40
I,2025Q4,BR,50
I,2025Q4,MX,40
I,2025Q4,CN,10
F,2025Q4,BR,70
F,2025Q4,MX,25
F,2025Q4,cash,5
""",
}


def study(folder, name=None, old="", new=""):
    sources = {}
    for key, text in FILES.items():
        (folder / f"{key}.csv").write_text(text.replace(old, new) if key == name else text)
        currency = {"currency": "EUR"} if key in ("insurers", "portfolios") else {}
        sources[key] = {"format": "table", "path": f"{key}.csv", **currency}
    (folder / "study.yaml").write_text(yaml.safe_dump({"sovereign": sources}))
    return folder / "study.yaml"


def test_an_insurers_losses_charge_and_solvency(tmp_path):
    insurer = Steps(study(tmp_path)).insurer_solvency.set_index("scenario").loc["severe"]
    losses = {
        "sovereign_loss": 400 * 6 * 0.025,
        "corporate_loss": 100 * 8 * 0.015 + 200 * 4 * 0.025,
        "equity_loss": 5,
        "property_loss": 6,
        # The A-rated bonds' duration is longer than the sovereigns'.
        "funds_loss": 120 * 8 * (0.005 + 0.005 + 0.015) / 3,
    }
    assert insurer[list(losses)].to_dict() == pytest.approx(losses)
    # At eight years, A costs 9.1% and BBB 17%. At four, BBB costs 10% and BB 18%.
    charge = 0.1 * (88 * (0.17 - 0.091) + 180 * (0.18 - 0.1))
    assert insurer["downgrade_charge"] == pytest.approx(charge)
    assert insurer["solvency_ratio_pct"] == 200
    assert insurer["stressed_solvency_ratio_pct"] == pytest.approx(100 * (200 - 111 / 2) / (100 + charge))


def test_the_spread_charge_has_a_floor_of_one_year_and_a_cap_and_rises_with_risk():
    assert list(spread_charge_pct(np.array([0, 3, 6]), np.array([0.2, 5, 99]))) == pytest.approx([0.9, 12.5, 100])
    table = spread_charge_pct(*np.meshgrid(np.arange(7), np.arange(1, 40)))
    assert (np.diff(table, axis=0) > 0).all()
    assert (np.diff(table, axis=1) >= 0).all()


def test_active_share_tracking_error_and_flows(tmp_path):
    steps = Steps(study(tmp_path))
    fund = steps.fund_activity.iloc[-1]
    assert fund["active_share_pct"] == (20 + 15 + 10 + 5) / 2
    assert fund["tracking_error_pct"] == pytest.approx(2 * (4 / 3) ** 0.5)
    assert steps.fund_activity["tracking_error_pct"].count() == 1
    flows = steps.index_flows.set_index("holding")
    assert flows["flow"].to_dict() == pytest.approx({"BR": -100, "CN": 100, "MX": 0})
    assert flows["passive_flow"]["CN"] == pytest.approx(75)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("insurer_assets", "Baa1", "Baaa1", 'row 4.*"Baaa1" is not a rating'),
        ("insurer_assets", "Baa1", "", "row 4.*an empty cell is not a rating"),
        ("insurer_assets", ",IT,", ",ES,", "no rating of ES"),
        ("insurer_assets", "property", "land", "isn't one of sovereign"),
        ("insurers", "2025Q4", "2025Q3", "same insurers and period"),
        ("insurers", ",100,", ",0,", "required_capital"),
        ("portfolios", ",I,", ",J,", "benchmark J has no returns"),
        ("portfolio_weights", "CN,10", "CN,1", "don't add up to 100"),
    ],
)
def test_bad_input_is_refused(tmp_path, name, old, new, message):
    steps = Steps(study(tmp_path, name, old, new))
    with pytest.raises(InputError, match=message):
        _ = steps.insurer_solvency, steps.index_flows


def test_a_study_of_insurers_needs_no_banks(tmp_path, capsys):
    assert run(study(tmp_path), tmp_path / "out", "--only", "sovereign") == 0
    assert "from 200% to 141%" in " ".join(capsys.readouterr().out.split())
    assert len(query(tmp_path / "out", "FROM insurer_solvency WHERE vintage = '2025Q4'")) == 2
    assert "<i>V" not in (tmp_path / "out/reports/2025Q4/index.html").read_text()
