"""Checks a framework as a whole, and settles its starting year and its horizon."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.errors import InputError, MissingInputs
from bankstress.periods import quarter_number
from bankstress.programme.lines import ACTUAL_ONLY, DEPOSITS, LINES, LOANS, MACRO, STARTING_ACCOUNTS, VOLUMES
from bankstress.programme.panel_accounts import with_panel_accounts
from bankstress.programme.parameters import ROWS, FrameworkTable, ProgrammeInputs

_FRACTION_BELOW = 0.3
# Printed ratios are rounded to a tenth of a point.
_RATIO_TOLERANCE = 0.1


def last_actual_year(given: pd.DataFrame, source: FrameworkTable) -> int | None:
    years = given["year"][given["capital"].notna()] if "capital" in given else []
    return source.last_actual_year or max(years, default=None)


def framework(
    given: pd.DataFrame, inputs: ProgrammeInputs, vintage: str, audit: Audit, annual_panel: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each year, marked `actual` up to the starting year, and a column for each row that a workbook may have.

    A figure that wasn't given stays missing.
    """
    source, last_ended = inputs.framework, (quarter_number(vintage) + 1) // 4 - 1
    from_panel = inputs.starting_accounts == "panel"
    start = (source.last_actual_year or last_ended) if from_panel else last_actual_year(given, source)
    if start is None:
        raise InputError(
            f"{source.path} gives no `capital` for the banks. Add their accounts for the last actual year, name the "
            "row under `columns`, or set `starting_accounts: panel` to add up the study's `banks`."
        )
    if start >= given["year"].max():
        raise InputError(
            f"{source.path} has no year after {start}, its last actual year. Add the projections or, if its figures "
            "for `capital` run into them, set `last_actual_year`."
        )
    if start > last_ended:
        raise MissingInputs(f"the programme starts from the accounts of {start}, which {vintage} doesn't yet know")
    if start < last_ended:
        audit.warn(f"the programme starts from {start}, although {last_ended} has ended by {vintage}.")
    years = range(min(given["year"].min(), start), given["year"].max() + 1)
    table = given.set_index("year").reindex(index=years, columns=list(ROWS)).astype(float)
    if from_panel:
        table = with_panel_accounts(table, start, annual_panel, inputs, audit)
    if ignored := [name for name in ACTUAL_ONLY if table.loc[start + 1 :, name].notna().any()]:
        audit.note(f"The programme's own figures after {start} for {', '.join(ignored)} aren't used.")
        table.loc[start + 1 :, ignored] = float("nan")
    table.loc[start, "risk_weighted_assets"] = _risk_weighted_assets(table.loc[start], source, audit)
    table = table.loc[: _horizon(table.loc[start:], source, audit)]
    _refuse_gaps(table.loc[start:], source)
    _warn_of_units(table.loc[start:], audit)
    return pd.concat(
        [pd.DataFrame({"year": table.index, "actual": table.index <= start}, table.index), table], axis=1
    ).reset_index(drop=True)


def _risk_weighted_assets(start: pd.Series, source: FrameworkTable, audit: Audit) -> float:
    stated, ratio = start["risk_weighted_assets"], start["capital_adequacy_pct"]
    if pd.notna(stated):
        if abs((implied := 100 * start["capital"] / stated) - ratio) > _RATIO_TOLERANCE:
            audit.warn(
                f"the programme's capital and risk-weighted assets for {start.name} give a ratio of {implied:.1f}%, "
                f"which is used, but it states {ratio:.1f}%."
            )
        return stated
    if ratio * start["capital"] <= 0:
        raise InputError(
            f"{source.path}: `capital` and `capital_adequacy_pct` for {start.name} imply no risk-weighted assets. "
            "Correct them, or give `risk_weighted_assets`."
        )
    return 100 * start["capital"] / ratio


def _horizon(table: pd.DataFrame, source: FrameworkTable, audit: Audit) -> int:
    """The last year for which the economy, loans and deposits are all projected."""
    start = table.index[0]
    needed = list(MACRO)
    for pair in (LOANS, DEPOSITS):
        needed += [name for name in pair if table[name].notna().any()] or pair[:1]
    if lacking := [name for name in [*needed, *STARTING_ACCOUNTS] if pd.isna(table.at[start, name])]:
        raise InputError(
            f"{source.path} has no figure for {start}, its last actual year, for: {', '.join(lacking)}. Fill them in, "
            "or name their rows under `columns` in the study."
        )
    ends = pd.Series({name: table[name].last_valid_index() for name in needed})
    first_to_end = ", ".join(ends.index[ends == ends.min()])
    if ends.min() == start:
        raise InputError(f"{source.path} has no projection after {start} for: {first_to_end}. Fill them in.")
    if ends.min() < ends.max():
        audit.warn(f"the programme is projected only to {ends.min()}, the last year with {first_to_end}.")
    return ends.min()


def _refuse_gaps(table: pd.DataFrame, source: FrameworkTable) -> None:
    """A row may stop early, but an empty cell before its last figure is an oversight."""
    for name in [*MACRO, "world_long_rate_pct", "exchange_rate", *VOLUMES]:
        gaps = table[name].isna() & table[name].bfill().notna()
        if gaps.any():
            raise InputError(
                f"{source.path} has no {name} for {gaps.idxmax()}, but has it for a later year. Fill it in; a dash or "
                "an empty cell isn't zero."
            )


def _warn_of_units(table: pd.DataFrame, audit: Audit) -> None:
    rates = [name for name, field in LINES.items() if field.unit == "%" and not name.startswith("world")]
    for name in [*rates, "tax_rate_pct", "payout_pct", "minimum_ratio_pct"]:
        if 0 < table[name].abs().max() < _FRACTION_BELOW:
            audit.warn(f"the programme's {name} looks like a fraction. If it is, set `fractions: [{name}]`.")
    start = table.iloc[0]
    if not 0.02 < (size := start["total_assets"] / start["gdp"]) < 30:
        audit.warn(f"the programme's banks have assets of {size:.3g} times GDP. All amounts need the same unit.")
    if not 0.05 < (density := start["risk_weighted_assets"] / start["total_assets"]) < 2:
        audit.warn(f"the programme's risk-weighted assets are {density:.3g} times total assets.")
    steps = table[["gdp", *LOANS, *DEPOSITS, "exchange_rate"]].where(lambda rows: rows > 0).pct_change() + 1
    for name in steps.columns[((steps > 8) | (steps < 1 / 8)).any()]:
        audit.warn(f"the programme's {name} moves more than eightfold in a year.")
