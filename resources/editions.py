"""An edition is a vintage's tables as one finished run left them. Only editions reach the warehouse and report."""

import os
import shutil
from pathlib import Path

import pandas as pd

from bankstress import __version__
from bankstress.errors import InputError
from bankstress.readers.study_file import same_settings
from bankstress.study import Study
from resources.store import Stamp, Store, opened, read_stamp, write_tables

# Recorded in `runs`, so that a later release can tell what it has to migrate.
FORMAT_VERSION = 1
_RUN_FILE = "_run.duckdb"
_KEPT = "The earlier results for this vintage were kept."

# By asset: its file and what the file says of itself.
Parts = dict[str, tuple[Path, Stamp]]


def latest_editions(store: Store) -> dict[str, Path]:
    return {path.parent.parent.name: path for path in sorted((store.folder / "store").glob("*/published/[0-9]*"))}


def is_simulated(edition: Path) -> bool:
    with opened(edition / _RUN_FILE) as connection:
        return connection.execute("SELECT simulated FROM runs").fetchall()[0][0]


def refuse_to_replace_real_results(store: Store, *, simulated: bool) -> None:
    if simulated and not all(map(is_simulated, latest_editions(store).values())):
        raise InputError(f"{store.folder} holds real results. Give simulated ones a folder of their own with --out.")


def draft_edition(store: Store, vintage: str, study: Study, fingerprint: str, previous: Path | None) -> Path:
    """The tables that come from these inputs, whether this run made them or an earlier one did."""
    before = _parts(previous) if previous else {}
    candidates = [*before.items(), *_parts(store.vintage_folder(vintage)).items()]
    parts = {asset: part for asset, part in candidates if part[1].fingerprint == fingerprint}
    if not parts or (study.banks and "bank_panel" not in parts):
        raise InputError(f"There is nothing to publish for {vintage}. Materialise the tables upstream too.")
    _refuse_to_lose_capital_ratios(before, parts)
    _refuse_to_lose_banks(before, parts, study.parameters.panel.min_coverage_pct)
    draft = store.vintage_folder(vintage) / "published" / "draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    for path, _ in parts.values():
        try:
            # Files are replaced, never changed, so a link is as good as a copy.
            os.link(path, draft / path.name)
        except OSError:
            shutil.copyfile(path, draft / path.name)
    versions = {"bankstress_version": __version__, "format_version": FORMAT_VERSION}
    run = pd.DataFrame({"study": [study.name], "simulated": study.simulated, **versions})
    skipped = [(asset, stamp.skipped) for asset, (_, stamp) in sorted(parts.items()) if stamp.skipped]
    tables = {"runs": run, "skipped": pd.DataFrame(skipped, columns=["asset", "reason"], dtype="str")}
    write_tables(draft / _RUN_FILE, vintage, tables)
    return draft


def _parts(folder: Path) -> Parts:
    return {path.stem: (path, read_stamp(path)) for path in sorted(folder.glob("*.duckdb")) if path.name != _RUN_FILE}


def _refuse_to_lose_capital_ratios(before: Parts, after: Parts) -> None:
    for asset, (_, stamp) in before.items():
        if stamp.table_name != "capital_ratios" or stamp.skipped:
            continue
        if asset not in after:
            raise InputError(
                f"The inputs have changed since {asset} was made, and this run doesn't make it again. {_KEPT} "
                "Run without --only, or choose another folder with --out."
            )
        if reason := after[asset][1].skipped:
            raise InputError(
                f"This run can't make {asset} because {reason}. {_KEPT} "
                "Restore the missing input, or choose another folder with --out."
            )


def _refuse_to_lose_banks(before: Parts, after: Parts, min_coverage_pct: float) -> None:
    """A file sorted by bank and cut between two of them looks whole. Only the last run can tell."""
    if not all("bank_panel" in parts and not parts["bank_panel"][1].skipped for parts in (before, after)):
        return
    if not same_settings(before["bank_panel"][1].fingerprint, after["bank_panel"][1].fingerprint):
        return
    had, has = (_banks_at_vintage(parts["bank_panel"][0]) for parts in (before, after))
    if 100 * has < min_coverage_pct * had:
        raise InputError(
            f"The same study now finds {has:,} banks where it found {had:,}: a file may be cut short. {_KEPT} If the "
            "change is meant, lower `parameters.panel.min_coverage_pct` or choose another folder with --out."
        )


def _banks_at_vintage(path: Path) -> int:
    with opened(path) as connection:
        return connection.execute("SELECT count(*) FROM bank_panel WHERE period = vintage").fetchall()[0][0]
