"""What changed since the last vintage, and why."""

from bankstress.changes import CAUSES, MEASURES
from bankstress.periods import quarter_number
from bankstress.report import charts
from bankstress.report.content import Chart, Context, Section, Table, Text
from bankstress.report.outlook import RATIO_NAMES, Outlook
from bankstress.report.wording import banks_of, headed, in_area

CAUSE_NAMES = {
    "banks_leaving": "banks leaving",
    "starting_positions": "starting positions",
    "estimates": "estimates and parameters",
    "scenario_paths": "the scenario",
    "banks_entering": "banks entering",
}


def changes_section(context: Context) -> Section | None:
    if not context.results.has("vintage_changes") or not (outlook := Outlook.of(context.results)):
        return None
    changes = context.results.read("vintage_changes")
    rows = in_area(changes, outlook.area)
    measure, ratio = f"lowest_{outlook.ratio}", RATIO_NAMES[outlook.ratio]
    moves = rows[rows["measure"] == measure].set_index("scenario")
    if moves.empty:
        return None
    then, edition = changes["from"].iloc[0].split("@")
    scenario = outlook.worst if outlook.worst in moves.index else moves.index[-1]
    move = moves.loc[scenario]
    main = move[CAUSES].astype(float).abs().idxmax()
    weak = rows[(rows["measure"] == "weak_banks") & (rows["scenario"] == scenario)].iloc[0]
    finding = (
        f'Since {then}, the lowest {ratio} of {banks_of(outlook.area)} under "{scenario}" has gone from '
        f"{move['before']:.1f}% to {move['after']:.1f}%, and weak banks from {weak['before']:,.0f} to "
        f"{weak['after']:,.0f}. The largest part of the ratio's move, {move[main]:+.2f} points, comes from "
        f"{CAUSE_NAMES[main]}."
    )
    figures = {
        name: charts.waterfall(
            (then, moves.at[name, "before"]),
            moves.loc[name, CAUSES].astype(float).rename(CAUSE_NAMES),
            context.vintage,
            f"Lowest {ratio}, %",
        )
        for name in dict.fromkeys([scenario, *moves.index])
    }
    headings = {"scenario": "Scenario", "measure": "Measure", "before": then}
    headings |= {cause: name.capitalize() for cause, name in CAUSE_NAMES.items()} | {"after": context.vintage}
    method = (
        f"Against edition {edition} of {then}. One thing changes at a time, from left to right, so the parts add up "
        "and their sizes depend on that order. Starting positions include the economy's. The scenario's part sets "
        "today's scenario against the earlier one of the same name, moved to start today."
    )
    blocks: list[Text | Chart | Table] = [
        Text(method),
        Chart(f"The low point moved most with {CAUSE_NAMES[main]}", f"For {banks_of(outlook.area)}.", figures),
        Table("Ratios and breaches", headed(rows.assign(measure=rows["measure"].map(MEASURES)), headings), decimals=2),
    ]
    last_quarter = quarter_number(context.vintage) - quarter_number(then) == 1
    title = f"What changed since {'last quarter' if last_quarter else then}"
    return Section(title, list(blocks), [finding], sheets={"Changes": changes})
