"""The command line. Heavy imports wait until a command needs them."""

import argparse
import atexit
import gc
import io
import os
import shlex
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from bankstress import __version__
from bankstress.errors import InputError
from pipeline.groups import GROUPS

_FDIC_URL = "https://api.fdic.gov/banks"
_FED_URL = "https://www.federalreserve.gov/supervisionreg/files"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bankstress", description="Bank stress tests from published methods.")
    parser.add_argument("--version", action="version", version=f"bankstress {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run a study, or the simulated demo")
    run.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="a study's YAML file; without it, the demo")
    run.add_argument(
        "--only",
        action="append",
        default=[],
        choices=GROUPS,
        metavar="GROUP",
        help=f"run this group and what it needs; may be repeated: {', '.join(GROUPS)}",
    )
    run.set_defaults(command=_run, job="stress_test")

    backtest = commands.add_parser("backtest", help="score projections from past years against what happened")
    backtest.add_argument("study", type=Path, metavar="STUDY", help="a study's YAML file")
    backtest.set_defaults(command=_run, job="backtest", only=[])

    init = commands.add_parser("init", help="write a study and Excel templates to fill in")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.set_defaults(command=_init)

    check = commands.add_parser("check", help="show how a study's files are understood, and what they can feed")
    check.add_argument("study", type=Path, metavar="STUDY", help="a study's YAML file")
    check.set_defaults(command=_check)

    fetch = commands.add_parser(
        "fetch",
        help="download US data and write a study for it",
        description="Run it again to resume or update. An FDIC key, if you have one, goes in FDIC_API_KEY.",
    )
    fetch.add_argument("publisher", choices=["fdic"])
    fetch.add_argument("folder", type=Path, metavar="DIR")
    fetch.add_argument("--from", dest="first", metavar="QUARTER", help="the first quarter (1995Q1)")
    fetch.add_argument("--to", dest="last", metavar="QUARTER", help="the last quarter (that of the macro history)")
    fetch.add_argument("--refresh", action="store_true", help="look for amendments over five years old too")
    fetch.add_argument("--fdic-url", default=_FDIC_URL, metavar="URL", help=f"the FDIC's API ({_FDIC_URL})")
    fetch.add_argument("--fed-url", default=_FED_URL, metavar="URL", help=f"the Federal Reserve's files ({_FED_URL})")
    fetch.set_defaults(command=_fetch)

    sql = commands.add_parser("sql", help="query the results; prints CSV when piped")
    sql.add_argument("query", metavar="QUERY", help="DuckDB SQL; try 'SHOW TABLES'")
    sql.set_defaults(command=_sql)

    for command in (run, check, backtest):
        command.add_argument("--vintage", metavar="QUARTER", help="like 2025Q4; by default the last in the data")
    for command in (run, sql, backtest):
        command.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="the results folder (out)")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from pipeline.launch import run_vintage
    from resources.store import Store

    vintage, findings = run_vintage(arguments.study, arguments.vintage, arguments.out, arguments.only, arguments.job)
    store = Store(arguments.out)
    print()
    for finding in findings:
        print(textwrap.fill(finding, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"\nReport:    {store.report_folder(vintage) / 'index.html'}")
    print(f"Workbook:  {store.report_folder(vintage) / 'results.xlsx'}")
    print(f"Warehouse: {store.warehouse}")


def _init(arguments: argparse.Namespace) -> None:
    from bankstress.preparation.templates import write_templates

    study, *templates = write_templates(arguments.folder)
    print(f"Wrote {study} and, beside it, {', '.join(path.name for path in templates)}.")
    print(f"Fill in banks.xlsx and macro.xlsx, then: bankstress check {shlex.quote(str(study))}")


def _check(arguments: argparse.Namespace) -> None:
    from pipeline.check import check_study

    for line in check_study(arguments.study, arguments.vintage):
        print(line, flush=True)


def _fetch(arguments: argparse.Namespace) -> None:
    from bankstress.fetch.bankfind import BankFind
    from bankstress.fetch.us import fetch_us
    from bankstress.fetch.web import Web

    web = Web(lambda line: print(line, file=sys.stderr, flush=True))
    api = BankFind(arguments.fdic_url, web, os.environ.get("FDIC_API_KEY", "").strip())
    study, vintage = fetch_us(
        api, arguments.fed_url, arguments.folder, arguments.first, arguments.last, refresh=arguments.refresh
    )
    if vintage:
        print(f"The macro history ends in {vintage}. A later vintage needs more of it in the study.")
    print(f"Next: bankstress run {shlex.quote(str(study))}{f' --vintage {vintage}' if vintage else ''}")


def _sql(arguments: argparse.Namespace) -> None:
    from pipeline.query import print_query

    print_query(arguments.query, arguments.out, sys.stdout)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    # OpenBLAS's threads spin when the cores are busy, which makes small regressions ten times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "true"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A bank's name may not fit the terminal's encoding.
    # Dagster and great-expectations keep a million objects alive, and every full collection would walk them all.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    try:
        arguments.command(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, `head` perhaps, has had enough. Python would complain again on closing the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0
