"""Insurers' solvency, and funds that follow an index."""

from bankstress.report import charts
from bankstress.report.content import Chart, Context, Section, Table, Text
from bankstress.report.wording import count, headed

_LISTED = 20
_CLASSES = ["sovereign", "corporate", "equity", "property", "funds"]


def insurers_section(context: Context) -> Section | None:
    if not context.results.has("insurer_solvency"):
        return None
    table = context.results.read("insurer_solvency")
    severe = table[table["scenario"] == "severe"].set_index("insurer_id").sort_values("stressed_solvency_ratio_pct")
    mild = table[table["scenario"] == "mild"].set_index("insurer_id").loc[severe.index]
    before, after = severe["solvency_ratio_pct"], severe["stressed_solvency_ratio_pct"]
    series = {
        "today": (before, charts.GREY),
        "mild": (mild["stressed_solvency_ratio_pct"], charts.BLUE),
        "severe": (after, charts.VERMILION),
    }
    bars = [
        charts.bars(name, ratios.head(_LISTED).rename(charts.label), colour)
        for name, (ratios, colour) in series.items()
    ]
    figure = charts.figure(bars, "Own funds, % of required capital", xaxis={"type": "category"})
    shares = {name.capitalize(): 100 * severe[f"{name}_loss"] / severe["investments"] for name in _CLASSES}
    losses = severe[["country", "period"]].assign(**shares).head(_LISTED).rename_axis("insurer").reset_index()
    blocks: list[Text | Chart | Table] = [
        Text(
            "Investments are marked to market, and downgrades add to required capital. Liabilities move only by the "
            "share set in the inputs. The shocks to corporate bonds and the downgrades aren't the paper's."
        ),
        Chart(
            f"The severe shock leaves the weakest insurer with {after.min():.0f}% of its required capital",
            "The lowest first. The minimum is 100%.",
            {"": figure},
            wide=True,
        ),
        Table("Where the severe loss arises", headed(losses), "Percent of investments. A gain is negative."),
    ]
    finding = (
        f"The severe market shock takes insurers' median solvency ratio from {before.median():.0f}% to "
        f"{after.median():.0f}%, and leaves {(after < 100).sum()} of {count(len(after), 'insurer')} below 100%."
    )
    return Section("Insurers", list(blocks), [finding], sheets={"Insurers": table})


def funds_section(context: Context) -> Section | None:
    results = context.results
    if not results.has("fund_activity"):
        return None
    activity = results.read("fund_activity")
    columns = {
        "portfolio_id": "Fund",
        "benchmark_id": "Benchmark",
        "period": "Period",
        "active_share_pct": "Active share, %",
        "tracking_error_pct": "Tracking error, %",
    }
    latest = activity.drop_duplicates("portfolio_id", keep="last").sort_values("assets", ascending=False)
    note = "The largest funds. The lower both figures are, the more a fund moves with its index."
    blocks = [Table("How closely funds follow their benchmarks", headed(latest.head(_LISTED), columns), note)]
    sheets = {"Fund activity": activity}
    if results.has("index_flows"):
        flows = sheets["Index flows"] = results.read("index_flows")
        most = flows.loc[flows["flow"].abs().nlargest(_LISTED).index]
        columns = {
            "benchmark_id": "Index",
            "holding": "Holding",
            "weight_before_pct": "Before, %",
            "weight_after_pct": "After, %",
            "currency": "Currency",
            "flow": "Flow",
            "passive_flow": "Passive flow",
        }
        in_millions = most.assign(flow=most["flow"] / 1e6, passive_flow=most["passive_flow"] / 1e6)
        note = "Millions, if funds follow in full, and if only their passive part does."
        blocks.append(Table("Flows from the last change of weights", headed(in_millions, columns), note))
    return Section("Index funds", list(blocks), sheets=sheets)
