"""Puts the sections in order."""

from collections.abc import Callable

from bankstress.report.content import Context, Report, Results, Section
from bankstress.report.sections import (
    banks,
    capital,
    causes,
    estimates,
    heatmap,
    marks,
    power,
    profitability,
    quality,
    runs,
    scenario,
    validation,
    watch,
)
from bankstress.study import Study

# A section returns None when its tables weren't made.
SECTIONS: list[Callable[[Context], Section | None]] = [
    scenario.scenario_section,
    capital.capital_section,
    causes.causes_section,
    marks.marks_section,
    runs.runs_section,
    heatmap.heatmap_section,
    watch.watch_section,
    power.power_section,
    banks.banks_section,
    profitability.profitability_section,
    validation.validation_section,
    estimates.estimates_section,
    quality.quality_section,
]
SIMULATED = "SIMULATED DATA: every bank and every figure here is fictional."


def compose_report(results: Results, study: Study, vintage: str) -> Report:
    context = Context(results, study, vintage)
    sections = [section for build in SECTIONS if (section := build(context))]
    findings = [SIMULATED] * study.simulated + [finding for section in sections for finding in section.findings]
    return Report(study.name, vintage, study.simulated, findings, sections)
