"""What paths of interest rates do to margins and returns."""

from bankstress.report.content import Context, Section, Table


def profitability_section(context: Context) -> Section | None:
    if not context.results.has("cost_of_equity") or (costs := context.results.read("cost_of_equity")).empty:
        return None
    medians = costs.groupby("period")[["return_on_equity_pct", "cost_of_equity_pct"]].median().reset_index()
    return Section("Profitability", [Table("Return and cost of equity", medians)], sheets={"Cost of equity": costs})
