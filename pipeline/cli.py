"""The command line's arguments, and how errors are shown."""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from bankstress import __version__
from bankstress.errors import InputError
from pipeline import handlers
from pipeline.groups import GROUPS
from pipeline.publishers import FDIC_URL, FED_URL


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bankstress", description="Bank stress tests from published methods.")
    parser.add_argument("--version", action="version", version=f"bankstress {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run a study, or the simulated demo")
    run.set_defaults(command=handlers.run_command, job="stress_test")

    backtest = commands.add_parser("backtest", help="score projections from past years against what happened")
    backtest.set_defaults(command=handlers.run_command, job="backtest", only=[])

    init = commands.add_parser("init", help="write a study and Excel templates to fill in")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.set_defaults(command=handlers.init_command)

    check = commands.add_parser("check", help="show how a study's files are understood, and what they can feed")
    check.set_defaults(command=handlers.check_command)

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
    fetch.add_argument("--fdic-url", default=FDIC_URL, metavar="URL", help=f"the FDIC's API ({FDIC_URL})")
    fetch.add_argument("--fed-url", default=FED_URL, metavar="URL", help=f"the Federal Reserve's files ({FED_URL})")
    fetch.set_defaults(command=handlers.fetch_command)

    sql = commands.add_parser("sql", help="query the results; prints CSV when piped")
    sql.add_argument("query", metavar="QUERY", help="DuckDB SQL; try 'SHOW TABLES'")
    sql.add_argument("--edition", metavar="VINTAGE@N", help="query one edition, like 2025Q4@1, even if replaced")
    sql.set_defaults(command=handlers.sql_command)

    backfill = commands.add_parser("backfill", help="run a range of vintages; run it again to resume")
    backfill.add_argument("--from", dest="first", required=True, metavar="QUARTER", help="the first vintage")
    backfill.add_argument("--to", dest="last", required=True, metavar="QUARTER", help="the last vintage")
    backfill.add_argument("--workers", type=_count, metavar="N", help="vintages at once (as cores and memory allow)")
    backfill.set_defaults(command=handlers.backfill_command)

    diff = commands.add_parser("diff", help="why results moved between two vintages; prints CSV when piped")
    diff.add_argument("first", metavar="A", help="a vintage like 2025Q3, or an edition like 2025Q4@1")
    diff.add_argument("second", metavar="B", help="the one to explain")
    diff.set_defaults(command=handlers.diff_command)

    editions = commands.add_parser("editions", help="list each vintage's editions, and what changed between them")
    editions.set_defaults(command=handlers.editions_command)

    refresh = commands.add_parser("refresh", help="fetch and run the quarter that is due, as the schedule does")
    refresh.set_defaults(command=handlers.refresh_command)

    ui = commands.add_parser("ui", help="start Dagster's web server and daemon, on the loopback address")
    ui.set_defaults(command=handlers.ui_command)

    cluster = commands.add_parser("cluster", help="start Redis, Postgres, workers and the UI on this machine")
    cluster.add_argument("--workers", type=_count, default=2, metavar="N", help="how many workers (2)")
    cluster.add_argument("--no-ui", action="store_true", help="without the web server and daemon")
    cluster.set_defaults(command=handlers.cluster_command)

    worker = commands.add_parser("worker", help="add a worker to a cluster")
    worker.set_defaults(command=handlers.worker_command)

    for command in (run, ui, cluster):
        command.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="its YAML file; without it, the demo")
    for command in (backtest, check, backfill, refresh):
        command.add_argument("study", type=Path, metavar="STUDY", help="a study's YAML file")
    for command in (run, backfill):
        groups = f"run this group and what it needs; may be repeated: {', '.join(GROUPS)}"
        command.add_argument("--only", action="append", default=[], choices=GROUPS, metavar="GROUP", help=groups)
    for command in (run, backtest):
        command.add_argument("--fresh", action="store_true", help="make every table again, even if nothing changed")
    for command in (run, backtest, backfill, refresh, ui):
        command.add_argument("--cluster", action="store_true", help="run the steps on a cluster's workers")
    for command in (ui, cluster):
        command.add_argument("--port", type=int, default=3000, help="the web server's (3000); 0 for any free one")
    for command in (run, check, backtest):
        command.add_argument("--vintage", metavar="QUARTER", help="like 2025Q4; by default the last in the data")
    for command in (run, sql, backtest, backfill, diff, editions, refresh, ui, cluster, worker):
        command.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="the results folder (out)")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    # OpenBLAS's threads spin when the cores are busy, which makes small regressions ten times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "true"
    # pandas says this of any frame of over 100 columns built one by one, and a user can do nothing about it.
    warnings.filterwarnings("ignore", "DataFrame is highly fragmented")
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
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        remedy = ". Make room on the disk and run again; earlier results are whole." * full
        print(f"Error: {error}{remedy}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0
