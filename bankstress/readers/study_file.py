"""Reads a study's YAML file, and identifies the inputs that it stands for."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from bankstress import __version__
from bankstress.errors import InputError
from bankstress.readers.files import find_files
from bankstress.scenarios.parameters import ScenarioOptions
from bankstress.sources import Source
from bankstress.study import Study

_SOURCE_LISTS = ("banks", "macro", "exposures", "market", "forecasts", "scenarios")


class _StudyLoader(yaml.SafeLoader):
    """YAML 1.1 reads Norway's code NO as false, and lets a repeated key replace the first in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"`{key.value}` is set twice", problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def _boolean_or_norway(loader: _StudyLoader, node: yaml.ScalarNode) -> bool | str:
    return "NO" if node.value == "NO" else loader.construct_yaml_bool(node)


_StudyLoader.add_constructor("tag:yaml.org,2002:bool", _boolean_or_norway)


def load_study(path: Path) -> Study:
    """The study, with its paths made absolute."""
    try:
        document = yaml.load(path.read_bytes(), _StudyLoader)
    except OSError as error:
        raise InputError(f"Can't open the study {path}: {error.strerror}.") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(document, dict):
        raise InputError(f"{path} is not a study. It needs at least a `banks` list: see docs/studies.md.")
    _anchor_paths(document, path.resolve().parent)
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        problems = [f"  {'.'.join(map(str, item['loc']))}: {_plain(item['msg'])}" for item in error.errors()]
        raise InputError("\n".join([f"{path} has mistakes (docs/studies.md lists the keys):", *problems])) from error


def _plain(message: str) -> str:
    return message.replace("Extra inputs are not permitted", "no such key").removeprefix("Value error, ")


def _anchor_paths(node: object, folder: Path) -> None:
    if isinstance(node, dict) and isinstance(node.get("path"), str):
        node["path"] = str((folder / Path(node["path"]).expanduser()).resolve())
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            _anchor_paths(child, folder)


def _sources(study: Study, vintage: str) -> Iterator[Source]:
    for source in [
        *study.banks,
        *study.macro,
        *study.exposures,
        *study.market,
        *study.forecasts,
        study.failures,
        *study.scenarios.values(),
    ]:
        if isinstance(source, Source) and (not isinstance(source, ScenarioOptions) or source.applies_to(vintage)):
            yield source


def fingerprint(study: Study, vintage: str) -> str:
    """Changes when the settings, an input file or the version of bankstress does, but not when a folder moves."""
    settings = study.model_dump_json(
        exclude={key: {"__all__": {"path"}} for key in _SOURCE_LISTS} | {"failures": {"path"}, "name": True}
    )
    digest = hashlib.sha256(__version__.encode())
    for source in _sources(study, vintage):
        for path in find_files(source.path, vintage):
            try:
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise InputError(f"Can't open {path}: {error.strerror}.") from error
    return f"{hashlib.sha256(settings.encode()).hexdigest()}:{digest.hexdigest()}"


def same_settings(first_fingerprint: str, second_fingerprint: str) -> bool:
    return first_fingerprint.partition(":")[0] == second_fingerprint.partition(":")[0]
