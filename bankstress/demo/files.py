"""Writes the demo as the files and study that a user would bring."""

from pathlib import Path

from bankstress import __version__
from bankstress.demo.markets import simulate_markets
from bankstress.demo.truth import PROFITABILITY_COUNTRIES
from bankstress.demo.world import simulate_world

_STUDY = f"""\
# Written by bankstress {__version__}. Every bank and every figure here is simulated.
name: Simulated world of fictional banks
simulated: true
banks:
  - {{format: table, path: simulated_banks.parquet, currency: USD, scale: 1000000, flows: year_to_date}}
macro:
  - {{format: table, path: simulated_macro.csv}}
exposures:
  - {{format: table, path: simulated_exposures.csv}}
market:
  - {{format: table, path: simulated_prices.parquet, scale: 1000000}}
forecasts:
  - {{format: table, path: simulated_forecasts.csv, scale: 1000000}}
failures: {{format: table, path: simulated_failures.csv}}
parameters:
  profitability: {{countries: [{", ".join(PROFITABILITY_COUNTRIES)}]}}
"""


def write_demo(folder: Path) -> Path:
    """Returns the study's path. The study is written last, so its presence means that the data is whole."""
    study = folder / "study.yaml"
    if not study.exists() or study.read_text() != _STUDY:
        folder.mkdir(parents=True, exist_ok=True)
        world = simulate_world()
        markets = simulate_markets(world)
        markets.filings.to_parquet(folder / "simulated_banks.parquet", index=False)
        markets.prices.to_parquet(folder / "simulated_prices.parquet", index=False)
        markets.forecasts.to_csv(folder / "simulated_forecasts.csv", index=False)
        markets.failures.to_csv(folder / "simulated_failures.csv", index=False)
        world.macro.to_csv(folder / "simulated_macro.csv", index=False)
        world.exposures.to_csv(folder / "simulated_exposures.csv", index=False)
        study.write_text(_STUDY)
    return study
