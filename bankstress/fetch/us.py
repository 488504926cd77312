"""Everything that a study of US banks needs, and the study itself."""

from pathlib import Path

from filelock import FileLock, Timeout

from bankstress.errors import InputError
from bankstress.fetch.bankfind import BankFind
from bankstress.fetch.financials import AMENDABLE_QUARTERS, fetch_quarter, latest_quarter, quarters_between
from bankstress.fetch.supervisory import Supervisory, fetch_supervisory
from bankstress.fetch.web import write_whole
from bankstress.periods import quarter_number

FIRST_QUARTER = "1995Q1"
_FAILURE_FIELDS = ["CERT", "NAME", "FAILDATE", "RESTYPE"]
_STUDY = """\
# Written by `bankstress fetch fdic`, which leaves it alone once you have edited it. Paths are relative to this file.
name: United States, all insured banks

banks:
  - {{format: fdic, path: financials}}

failures: {{format: fdic, path: failures.csv}}

macro:
  - {{format: fed, path: fed/{history}}}

# The Federal Reserve's scenarios start after {vintage}. Other vintages get the built-in ones.
scenarios:
  baseline: {{format: fed, path: fed/{baseline}, vintage: {vintage}}}
  adverse: {{format: fed, path: fed/{adverse}, vintage: {vintage}}}
"""


def fetch_us(
    api: BankFind,
    fed_address: str,
    folder: Path,
    first: str | None = None,
    last: str | None = None,
    *,
    refresh: bool = False,
) -> tuple[Path, str | None]:
    """Returns the study, and the vintage to run if the last quarter of the bank data has no macro history."""
    if first and quarter_number(first) > quarter_number(last or first):
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    if last:
        quarter_number(last)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".fetch.lock", timeout=0):
            fed = fetch_supervisory(api.web, fed_address, folder / "fed")
            newest = _fetch_financials(api, folder / "financials", first, last, fed.last_quarter, refresh)
            failures, _ = api.everything("failures", _FAILURE_FIELDS, "FAILDATE")
            write_whole(folder / "failures.csv", failures.convert_dtypes().to_csv(index=False).encode())
            api.web.say(f"Failures: {len(failures):,}")
            # The study comes last, so that a first download can't be run until it is whole.
            return _write_study(api, folder, fed), fed.last_quarter if newest > fed.last_quarter else None
    except Timeout as error:
        raise InputError(f"Another fetch is writing to {folder}. Wait for it to finish.") from error


def _fetch_financials(
    api: BankFind, folder: Path, first: str | None, last: str | None, macro_end: str, refresh: bool
) -> str:
    """Returns the last quarter in the folder. Quarters that are there already stay in range, so none goes stale."""
    latest, edition = latest_quarter(api)
    held = sorted(path.stem for path in folder.glob("[12][0-9][0-9][0-9]Q[1-4].parquet"))
    end = min(latest, last or max([macro_end, *held]))
    if end < latest and not last:
        api.web.say(f"The FDIC has reports to {latest}, but the macro history ends in {macro_end}. --to gets them all.")
    quarters = quarters_between(min([first, *held]) if first else min(held, default=FIRST_QUARTER), max([end, *held]))
    if not quarters:
        raise InputError(f"There is nothing to fetch from {first or FIRST_QUARTER} to {end}. Change --from or --to.")
    for number, quarter in enumerate(quarters, 1):
        recent = quarter_number(latest) - quarter_number(quarter) < AMENDABLE_QUARTERS
        outcome = fetch_quarter(api, folder, quarter, edition, thorough=refresh or recent)
        api.web.say(f"[{number}/{len(quarters)}] {quarter}: {outcome}")
    return quarters[-1]


def _write_study(api: BankFind, folder: Path, fed: Supervisory) -> Path:
    study, as_written = folder / "study.yaml", folder / ".study.yaml"
    text = _STUDY.format(**fed.files, vintage=fed.last_quarter).encode()
    last_time = as_written.read_bytes() if as_written.exists() else None
    if not study.exists() or study.read_bytes() in (last_time, text):
        write_whole(study, text)
    elif text != last_time:
        write_whole(folder / "study.fetched.yaml", text)
        api.web.say("study.yaml has your edits, so it was left alone. study.fetched.yaml names the newest files.")
    write_whole(as_written, text)
    return study
