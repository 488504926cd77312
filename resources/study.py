"""The study as a Dagster resource."""

from functools import lru_cache
from pathlib import Path

import dagster as dg
from pydantic import Field

from bankstress.readers.study_file import fingerprint, load_study
from bankstress.study import Study


class StudyResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    path: str = Field("", description="The study's YAML file. Empty: the simulated demo.")
    demo_folder: str = Field(description="Where the demo's input files are written.")

    def load(self, vintage: str, run_id: str) -> tuple[Study, str]:
        """The study and the fingerprint of its inputs, both as they were when the run first asked."""
        return _load(self.path, self.demo_folder, vintage, run_id)


@lru_cache(maxsize=4)
def _load(path: str, demo_folder: str, vintage: str, run_id: str) -> tuple[Study, str]:
    from bankstress.demo.files import write_demo

    study = load_study(Path(path) if path else write_demo(Path(demo_folder)))
    return study, fingerprint(study, vintage)
