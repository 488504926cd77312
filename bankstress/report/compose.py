"""Puts the sections in order."""

from bankstress.report.content import Context, Report, Results, SectionBuilder
from bankstress.report.sections import (
    banks,
    capital,
    causes,
    changes,
    estimates,
    heatmap,
    investors,
    marks,
    methods,
    power,
    profitability,
    programme,
    quality,
    reactions,
    reverse,
    runs,
    scenario,
    sovereign,
    tail,
    validation,
    vulnerability,
    watch,
)
from bankstress.study import Study

SECTIONS: list[SectionBuilder] = [
    scenario.scenario_section,
    capital.capital_section,
    causes.causes_section,
    changes.changes_section,
    tail.tail_section,
    reverse.reverse_section,
    marks.marks_section,
    runs.runs_section,
    heatmap.heatmap_section,
    watch.watch_section,
    power.power_section,
    banks.banks_section,
    profitability.profitability_section,
    reactions.reactions_section,
    methods.methods_section,
    sovereign.sovereign_section,
    investors.insurers_section,
    investors.funds_section,
    *vulnerability.SECTIONS,
    *programme.SECTIONS,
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
