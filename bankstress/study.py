"""A study: the inputs, scenarios and parameters of a run."""

from pydantic import Field

from bankstress.indicators.parameters import IndicatorParameters
from bankstress.panel.parameters import PanelParameters
from bankstress.parameters import Parameters
from bankstress.scenarios.parameters import ScenarioParameters, ScenarioSpec
from bankstress.solvency.parameters import (
    BetaParameters,
    BondParameters,
    ProjectionParameters,
    SatelliteParameters,
    WeakBankRule,
)
from bankstress.sources import BankSource, FdicSource, MacroSource, TableSource


class StudyParameters(Parameters):
    panel: PanelParameters = PanelParameters()
    scenarios: ScenarioParameters = ScenarioParameters()
    betas: BetaParameters = BetaParameters()
    satellites: SatelliteParameters = SatelliteParameters()
    bonds: BondParameters = BondParameters()
    projection: ProjectionParameters = ProjectionParameters()
    weak_banks: WeakBankRule = WeakBankRule()
    indicators: IndicatorParameters = IndicatorParameters()


class Study(Parameters):
    name: str = Field("Bank stress test", description="The report's title")
    simulated: bool = Field(False, description="Marks every output as resting on simulated data")
    banks: list[BankSource] = Field(min_length=1)
    macro: list[MacroSource] = []
    exposures: list[TableSource] = []
    scenarios: dict[str, ScenarioSpec] = {}
    failures: FdicSource | None = Field(None, description="The FDIC's failed-bank list; no method reads it yet")
    parameters: StudyParameters = StudyParameters()
