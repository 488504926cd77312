"""What each command does. Heavy imports wait until a command needs them."""

import argparse
import os
import shlex
import sys
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import Path

from bankstress.errors import InputError


@contextmanager
def _alerting(study_path: Path | None, what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        from bankstress.readers.study_file import load_study
        from pipeline.alerts import alert

        with suppress(InputError):
            for problem in alert(load_study(study_path), study_path.parent, what, str(error)) if study_path else ():
                print(problem, file=sys.stderr)
        raise


def run_command(arguments: argparse.Namespace) -> None:
    from pipeline.launch import run_vintage
    from resources.store import Store

    options = {
        "only": arguments.only,
        "job_name": arguments.job,
        "fresh": arguments.fresh,
        "cluster": arguments.cluster,
    }
    with _alerting(arguments.study, f"the run for {arguments.vintage}" if arguments.vintage else "a run"):
        vintage, findings = run_vintage(arguments.study, arguments.vintage, arguments.out, **options)
    store = Store(arguments.out)
    print()
    for finding in findings:
        print(textwrap.fill(finding, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"\nReport:    {store.report_folder(vintage) / 'index.html'}")
    print(f"Workbook:  {store.report_folder(vintage) / 'results.xlsx'}")
    print(f"Warehouse: {store.warehouse}")


def init_command(arguments: argparse.Namespace) -> None:
    from bankstress.preparation.templates import write_templates

    study, *templates = write_templates(arguments.folder)
    print(f"Wrote {study} and, beside it, {', '.join(path.name for path in templates)}.")
    print(f"Fill in banks.xlsx and macro.xlsx, then: bankstress check {shlex.quote(str(study))}")


def check_command(arguments: argparse.Namespace) -> None:
    from pipeline.check import check_study

    for line in check_study(arguments.study, arguments.vintage):
        print(line, flush=True)


def fetch_command(arguments: argparse.Namespace) -> None:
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


def sql_command(arguments: argparse.Namespace) -> None:
    from pipeline.query import print_query

    print_query(arguments.query, arguments.out, sys.stdout, arguments.edition)


def diff_command(arguments: argparse.Namespace) -> None:
    from pipeline.query import print_changes

    print_changes(arguments.first, arguments.second, arguments.out, sys.stdout)


def editions_command(arguments: argparse.Namespace) -> None:
    from pipeline.query import print_editions

    print_editions(arguments.out, sys.stdout)


def backfill_command(arguments: argparse.Namespace) -> None:
    from pipeline.backfill import backfill
    from pipeline.launch import Launcher

    with _alerting(arguments.study, f"the backfill from {arguments.first} to {arguments.last}"):
        launcher = Launcher.of(arguments.study, arguments.out, only=arguments.only, cluster=arguments.cluster)
        failures = backfill(launcher, arguments.first, arguments.last, arguments.workers, sys.stderr)
        if launcher.store.warehouse.exists():
            print(f"Reports:   {arguments.out / 'reports' / 'index.html'}\nWarehouse: {launcher.store.warehouse}")
        if failures:
            reasons = [f"{vintage}: {reason}" for vintage, reason in sorted(failures.items())]
            summary = f"{', '.join(sorted(failures))} failed. The same command tries only what is left."
            raise InputError("\n".join([summary, *reasons]))


def refresh_command(arguments: argparse.Namespace) -> None:
    from pipeline.refresh import refresh

    with _alerting(arguments.study, "the quarterly refresh"):
        refresh(arguments.study, arguments.out, date.today(), print, cluster=arguments.cluster)


def ui_command(arguments: argparse.Namespace) -> None:
    from pipeline.processes import until_stopped, watch
    from pipeline.ui import user_interface

    with (
        until_stopped(),
        user_interface(arguments.study, arguments.out, arguments.port, cluster=arguments.cluster) as ui,
    ):
        watch([ui])


def cluster_command(arguments: argparse.Namespace) -> None:
    from pipeline.cluster import local_cluster
    from pipeline.processes import until_stopped, watch

    with until_stopped(), local_cluster(arguments.out, arguments.workers) as servers, ExitStack() as more:
        print(
            f"The cluster is ready, with {arguments.workers} workers. Add --cluster to a run. Ctrl-C stops it.",
            flush=True,
        )
        if not arguments.no_ui:
            from pipeline.ui import user_interface

            servers.append(
                more.enter_context(user_interface(arguments.study, arguments.out, arguments.port, cluster=True))
            )
        watch(servers)


def worker_command(arguments: argparse.Namespace) -> None:
    from pipeline.addresses import Addresses
    from pipeline.processes import until_stopped, watch
    from pipeline.workers import is_ready, worker

    with until_stopped(), worker(Addresses.of(arguments.out), arguments.out) as running:
        running.wait_until(lambda: is_ready(running))
        print(f"The worker is ready. Ctrl-C stops it. Its log is {running.log}.", flush=True)
        watch([running])
