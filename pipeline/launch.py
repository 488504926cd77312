"""Runs one vintage in this process, and records it in the results folder's Dagster instance."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import dagster as dg
import duckdb
from filelock import FileLock, Timeout

from assets.partitions import VINTAGES
from assets.progress import progress
from bankstress.demo.files import write_demo
from bankstress.errors import InputError
from bankstress.periods import quarter_number
from bankstress.readers.inputs import latest_period
from bankstress.readers.study_file import load_study
from pipeline.definitions import JOB, build_definitions
from pipeline.event_log import open_event_log
from resources.editions import refuse_to_replace_real_results
from resources.store import Store

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_vintage(
    study_path: Path | None, vintage: str | None, out: Path, only: Sequence[str] = (), job_name: str = JOB
) -> tuple[str, list[str]]:
    """Returns the vintage that ran and its findings."""
    if vintage:
        quarter_number(vintage)
    store = Store(out)
    if study_path is None:
        refuse_to_replace_real_results(store, simulated=True)
        print("No study given: running the demo, on simulated banks.", file=sys.stderr)
    study_path = study_path or write_demo(out / "demo")
    study = load_study(study_path)
    refuse_to_replace_real_results(store, simulated=study.simulated)
    vintage = vintage or latest_period(study)
    job = build_definitions(study_path, out, only).resolve_job_def(job_name)
    print(f"{study.name}, vintage {vintage}", file=sys.stderr, flush=True)
    store.vintage_folder(vintage).mkdir(parents=True, exist_ok=True)
    try:
        with (
            FileLock(store.vintage_folder(vintage) / "run.lock", timeout=0),
            open_instance(out) as instance,
            open_event_log(),
        ):
            instance.add_dynamic_partitions(str(VINTAGES.name), [vintage])
            progress.start(len(job.nodes), sys.stderr)
            result = job.execute_in_process(_QUIET, instance, partition_key=vintage)
    except Timeout as error:
        raise InputError(f"Another run of {vintage} is writing to {out}. Wait for it, or use another --out.") from error
    except duckdb.IOException as error:
        raise OSError(f"Can't use the results in {out}; check for a full disk or a file held open. {error}") from error
    finally:
        progress.stop()
    (report,) = result.asset_materializations_for_node("report")
    return vintage, cast(list[str], report.metadata["findings"].value)


def open_instance(out: Path) -> dg.DagsterInstance:
    """Made under a lock, because processes that open a new instance together crash."""
    home = out.resolve() / "dagster"
    home.mkdir(parents=True, exist_ok=True)
    with FileLock(home / "instance.lock"):
        if not (home / "dagster.yaml").exists():
            # A wheel carries the file inside this package; a checkout has it at the root.
            here = Path(__file__).parent
            settings = next(path for folder in (here, here.parent) if (path := folder / "dagster.yaml").exists())
            shutil.copyfile(settings, home / "dagster.yaml")
        return dg.DagsterInstance.from_config(str(home))
