from bankstress.report.content import SectionBuilder

SECTIONS: list[SectionBuilder] = []
