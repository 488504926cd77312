"""The command line. Heavy imports wait until a command needs them."""

import argparse
import atexit
import gc
import io
import os
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from bankstress import __version__
from bankstress.errors import InputError
from pipeline.groups import GROUPS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bankstress", description="Bank stress tests from published methods.")
    parser.add_argument("--version", action="version", version=f"bankstress {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run a study, or the simulated demo")
    run.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="a study's YAML file; without it, the demo")
    run.add_argument("--vintage", metavar="QUARTER", help="like 2025Q4; by default the last quarter in the data")
    run.add_argument(
        "--only",
        action="append",
        default=[],
        choices=GROUPS,
        metavar="GROUP",
        help=f"run this group and what it needs; may be repeated: {', '.join(GROUPS)}",
    )
    run.set_defaults(command=_run)

    sql = commands.add_parser("sql", help="query the results; prints CSV when piped")
    sql.add_argument("query", metavar="QUERY", help="DuckDB SQL; try 'SHOW TABLES'")
    sql.set_defaults(command=_sql)

    for command in (run, sql):
        command.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="the results folder (out)")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from pipeline.launch import run_vintage
    from resources.store import Store

    vintage, findings = run_vintage(arguments.study, arguments.vintage, arguments.out, arguments.only)
    store = Store(arguments.out)
    print()
    for finding in findings:
        print(textwrap.fill(finding, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"\nReport:    {store.report_folder(vintage) / 'index.html'}")
    print(f"Workbook:  {store.report_folder(vintage) / 'results.xlsx'}")
    print(f"Warehouse: {store.warehouse}")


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
