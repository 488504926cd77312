"""The programme under each scenario, before the banks' capital feeds back (IMF Working Paper 06/33, Appendix, D)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.programme import bad_loans
from bankstress.programme.baseline import GROWS_WITH, bad_loan_stock, baseline_paths
from bankstress.programme.lines import IN_FOREIGN_CURRENCY, LOANS, VOLUMES
from bankstress.programme.parameters import (
    ASSUMPTIONS,
    BASELINE,
    ROWS,
    ProgrammeInputs,
    ProgrammeParameters,
    ProgrammeScenario,
    years_named,
)
from bankstress.programme.paths import (
    Paths,
    as_table,
    compounded,
    first_known,
    growth_pct,
    interest,
    previous,
    ratio,
    total,
)
from bankstress.programme.rates import LINKS, linked_rate, rolled_over_yield
from bankstress.rules import describe_range

# Each line of interest from the government: its stock, and the currency.
GOVERNMENT_INTEREST = {
    "interest_on_government_lc": ("government_securities_lc", "lc"),
    "interest_on_government_fc": ("government_securities_fc", "fc"),
    "central_bank_government_interest": ("central_bank_government_debt", "lc"),
}


def _steps(inputs: ProgrammeInputs, name: str | None) -> list[ProgrammeScenario]:
    scenario = inputs.scenarios.get(name or BASELINE)
    return [*_steps(inputs, scenario.based_on), scenario] if scenario else []


def scenario_parameters(inputs: ProgrammeInputs, name: str, parameters: ProgrammeParameters) -> ProgrammeParameters:
    """Yearly assumptions are left as they are: a scenario changes them in its paths, and never in the starting year."""
    values = parameters.model_dump()
    for step in _steps(inputs, name):
        if step.parameters.keys() & {"npl_weights", "npl_elasticities"}:
            values |= {"npl_weights": {}, "npl_elasticities": None}
        values |= {key: value for key, value in step.parameters.items() if key not in ASSUMPTIONS}
    return ProgrammeParameters.model_validate(values)


@dataclass(frozen=True)
class _Changes:
    scenario: str
    steps: list[ProgrammeScenario]
    years: Floats
    scale: float

    def by_year(self, name: str, values: dict[str, float]) -> Floats:
        """Missing in the years not named."""
        path = np.full(len(self.years), np.nan)
        for key, value in values.items():
            named = np.isin(self.years, years_named(key)) & (self.years > self.years[0])
            if not named.any():
                raise InputError(
                    f'Scenario "{self.scenario}" changes {name} in {key}, but the programme is projected from '
                    f"{self.years[1]:.0f} to {self.years[-1]:.0f}. Correct the year."
                )
            path[named] = value
        return path

    def devaluation_pct(self) -> Floats:
        rises = [1 + first_known(self.by_year("the exchange rate", x.devaluation_pct), 0) / 100 for x in self.steps]
        return 100 * (np.prod([np.ones(len(self.years)), *rises], axis=0) - 1)

    def applied(self, name: str, values: Floats) -> Floats:
        field, before = ROWS[name], values
        unit = self.scale if field.unit == "currency" else 1
        for step in self.steps:
            if name in step.parameters:
                values = np.where(self.years > self.years[0], step.parameters[name], values)
            if name in step.set:
                values = first_known(unit * self.by_year(name, step.set[name]), values)
            if name in step.add:
                values = values + unit * first_known(self.by_year(name, step.add[name]), 0)
        low = -np.inf if field.minimum is None else field.minimum
        if (wrong := (values != before) & ((values < low) | (values > (field.maximum or np.inf)))).any():
            raise InputError(
                f'Scenario "{self.scenario}" takes {name} to {values[wrong][0] / unit:g} in '
                f"{self.years[wrong][0]:.0f}, but it must be {describe_range(field)}. Correct the scenario."
            )
        return values


def programme_paths(
    framework: pd.DataFrame, inputs: ProgrammeInputs, parameters: ProgrammeParameters, audit: Audit
) -> pd.DataFrame:
    """The economy, volumes, rates and bad loans by scenario and year, from the starting year on."""
    scenarios = {}
    for name in [BASELINE, *inputs.scenarios]:
        own = scenario_parameters(inputs, name, parameters)
        base = baseline_paths(framework, own, audit if name == BASELINE else Audit())
        scenarios[name] = _under(_Changes(name, _steps(inputs, name), base["year"], inputs.framework.scale), base, own)
    paths = scenarios[BASELINE]
    for line, (stock, _) in GOVERNMENT_INTEREST.items():
        if paths[line].any() and not paths[stock].any():
            audit.warn(f"the programme has {line} but no {stock}, so no change in rates reaches that interest.")
    if paths["special_deposits"].any() and not paths["special_deposit_rate_pct"].any():
        audit.warn("the programme's special_deposits earn nothing, for want of `special_deposit_rate_pct`.")
    return as_table(scenarios)


def _under(changes: _Changes, base: Paths, parameters: ProgrammeParameters) -> Paths:
    paths = dict(base)
    for name in [*ASSUMPTIONS, *VOLUMES, "gdp_growth_pct", "world_short_rate_pct", "world_long_rate_pct"]:
        paths[name] = changes.applied(name, base[name])
    if any("open_position" in {*step.set, *step.add} for step in changes.steps) and not base["has_open_position"][0]:
        raise InputError(f'Scenario "{changes.scenario}" changes open_position, so the workbook must give that row.')
    _devalue(paths, base, changes, parameters)
    _refuse_parts_above_their_wholes(paths, changes.scenario)
    for name in LINKS:
        paths[name] = changes.applied(name, linked_rate(name, paths, base[name]))
    _earn_on_fixed_rates(paths, base, changes, parameters)
    _provide(paths, base, changes, parameters)
    for name, grows_with in GROWS_WITH.items():
        paths[name] = changes.applied(name, base[name] * ratio(grows_with(paths), grows_with(base), 1))
    paths["fiscal_balance"] = changes.applied("fiscal_balance", base["fiscal_balance"])
    return paths


def _devalue(paths: Paths, base: Paths, changes: _Changes, parameters: ProgrammeParameters) -> None:
    """Stocks in foreign currency keep the programme's amounts in that currency."""
    devaluation = changes.devaluation_pct()
    paths["exchange_rate"] = changes.applied("exchange_rate", base["exchange_rate"] * compounded(devaluation))
    dearer = paths["exchange_rate"] / base["exchange_rate"]
    paths["depreciation_pct"] = (100 + base["depreciation_pct"]) * dearer / previous(dearer) - 100
    imported = parameters.pass_through_pct / 100 * growth_pct(dearer)
    paths["inflation_pct"] = changes.applied("inflation_pct", base["inflation_pct"] + imported)
    gdp = base["gdp"]
    for name in ("gdp_growth_pct", "inflation_pct"):
        gdp = gdp * compounded(paths[name]) / compounded(base[name])
    paths["gdp"] = changes.applied("gdp", gdp)

    paths["revaluation"] = dearer if parameters.revalue_stocks else np.ones(len(dearer))
    paths["opening_revaluation"] = 1 + parameters.revalue_stocks * devaluation / 100
    mixed = ("foreign_liabilities", "nonresident_deposits")
    for name in mixed:
        paths[f"{name}_lc"] = parameters.foreign_liabilities_lc_pct / 100 * paths[name]
        paths[f"{name}_fc"] = paths[name] - paths[f"{name}_lc"]
    for name in IN_FOREIGN_CURRENCY:
        paths[name] = paths[name] * paths["revaluation"]
    for name in mixed:
        paths[name] = paths[f"{name}_lc"] + paths[f"{name}_fc"]


def _refuse_parts_above_their_wholes(paths: Paths, scenario: str) -> None:
    for part, whole in (
        ("fixed_rate_paper", "central_bank_paper"),
        ("nonresident_deposits", "foreign_liabilities"),
        ("nonresident_deposits_lc", "deposits_lc"),
        ("nonresident_deposits_fc", "deposits_fc"),
    ):
        if (above := paths[part] > paths[whole] * (1 + 1e-9)).any():
            split = ", or `foreign_liabilities_lc_pct`" * whole.startswith("deposits")
            raise InputError(
                f'In the programme\'s "{scenario}", {part} is above {whole} in {paths["year"][above][0]:.0f}, but is '
                f"part of it. Correct one of them{split}."
            )


def _earn_on_fixed_rates(paths: Paths, base: Paths, changes: _Changes, parameters: ProgrammeParameters) -> None:
    """Where the fiscal accounts give the interest, the roll-over adds only what the scenario changes."""
    dearer = paths["exchange_rate"] / base["exchange_rate"]
    unchanged = np.ones(len(dearer))
    base = base | {"revaluation": unchanged, "opening_revaluation": unchanged}
    # The exchange rate at which the year's interest is paid, over the programme's.
    paid_at = (previous(dearer) * (1 + changes.devaluation_pct() / 100) + dearer) / 2
    valued_at = paid_at if parameters.revalue_stocks else unchanged

    def yields(case: Paths, stock: str, rate: str, starting_yield: float, maturity: int) -> Floats:
        unit = base["exchange_rate"] * case["revaluation"] if stock in IN_FOREIGN_CURRENCY else 1
        return rolled_over_yield(case[stock] / unit, case[rate], starting_yield, maturity)

    paths["extra_government_interest"] = np.zeros(len(dearer))
    for line, (stock, currency) in GOVERNMENT_INTEREST.items():
        rate = "eurobond_rate_pct" if currency == "fc" else "treasury_bill_rate_pct"
        maturity = getattr(parameters, f"government_{currency}_maturity_years")
        starting_yield = first_known(100 * ratio(base[line], base[stock], np.nan), base[rate])[0]
        before, after = (interest(x, stock, yields(x, stock, rate, starting_yield, maturity)) for x in (base, paths))
        programmed = first_known(base[line], before)
        if currency == "fc":
            earned = (programmed - before + after / valued_at) * paid_at
        else:
            earned = programmed - before + after
        paths[line] = changes.applied(line, earned)
        paths["extra_government_interest"] = paths["extra_government_interest"] + paths[line] - programmed

    term_rate, at_term = "term_reserve_rate_pct", parameters.term_reserves_pct / 100
    term = yields(paths, "reserves_fc", term_rate, base[term_rate][0], parameters.term_reserve_maturity_years)
    short = paths["world_short_rate_pct"] + paths["premium_fc_bp"] / 100
    paths["reserve_rate_fc_pct"] = at_term * term + (1 - at_term) * short


def _provide(paths: Paths, base: Paths, changes: _Changes, parameters: ProgrammeParameters) -> None:
    growth = bad_loans.npl_growth_pct(bad_loans.drivers(paths, base), bad_loans.drivers(base, base), parameters)
    response = compounded(growth) if parameters.npl_response else 1
    npl = paths["npl_ratio_pct"] = changes.applied("npl_ratio_pct", np.minimum(base["npl_ratio_pct"] * response, 100))

    def cover(case: Paths, ratios: Floats) -> Floats:
        rise = np.maximum(ratios - previous(ratios), 0) / 100
        return case["new_npl_cover_pct"] / 100 * rise * total(case, LOANS)

    # Provisions that the programme gives already cover its own new bad loans.
    given = ~np.isnan(base["provisions"])
    further = cover(paths, npl) - given * cover(base, base["npl_ratio_pct"])
    charge = paths["provisioning_rate_pct"] / 100 * bad_loan_stock(paths) + further
    charge[0] = base["provisions"][0]
    paths["provisions"] = changes.applied("provisions", charge)
