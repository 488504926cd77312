"""Reads a study's YAML file, and identifies the inputs that it stands for."""

import hashlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from bankstress import __version__
from bankstress.errors import InputError
from bankstress.readers import limits
from bankstress.readers.files import find_files
from bankstress.readers.study_mistakes import describe_mistake
from bankstress.scenarios.parameters import ScenarioOptions
from bankstress.sources import Source
from bankstress.study import Study

_NOT_A_STUDY = "Is it a study? Data goes in files of its own: see docs/studies.md."
_SOURCE_LISTS = ("banks", "macro", "exposures", "market", "forecasts", "scenarios")


class _StudyLoader(yaml.SafeLoader):
    """YAML 1.1 reads Norway's code NO as false, and lets a repeated key replace the first in silence."""

    _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        limits.refuse_above(limits.STUDY_DEPTH, self._depth, self.name, "levels of nesting", _NOT_A_STUDY)
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def construct_document(self, node: yaml.Node) -> Any:
        """Aliases can nest without end, or make a few lines stand for billions of values."""
        waiting, count = [(node, 1)], 0
        while waiting:
            current, depth = waiting.pop()
            limits.refuse_above(limits.STUDY_DEPTH, depth, self.name, "levels of nesting", _NOT_A_STUDY)
            if isinstance(current, yaml.CollectionNode):
                count += len(current.value)
                limits.refuse_above(limits.STUDY_VALUES, count, self.name, "values", _NOT_A_STUDY)
                children = chain(*current.value) if isinstance(current, yaml.MappingNode) else current.value
                waiting += [(child, depth + 1) for child in children]
        return super().construct_document(node)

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


def _as_written(loader: _StudyLoader, node: yaml.ScalarNode) -> str:
    return node.value


def _integer_or_code(loader: _StudyLoader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 reads the row code 010 as eight."""
    return node.value if node.value.startswith("0") and len(node.value) > 1 else loader.construct_yaml_int(node)


_StudyLoader.add_constructor("tag:yaml.org,2002:bool", _boolean_or_norway)
_StudyLoader.add_constructor("tag:yaml.org,2002:int", _integer_or_code)
_StudyLoader.add_constructor("tag:yaml.org,2002:timestamp", _as_written)


def load_study(path: Path) -> Study:
    """The study, with its paths made absolute."""
    try:
        limits.refuse_above(limits.STUDY_BYTES, path.stat().st_size, path, "bytes in a study", _NOT_A_STUDY)
        with path.open("rb") as file:
            document = yaml.load(file, _StudyLoader)
    except OSError as error:
        raise InputError(f"Can't open the study {path}: {error.strerror}.") from error
    except yaml.reader.ReaderError as error:
        raise InputError(f"{path} is not UTF-8 text (at character {error.position}). Save it as UTF-8.") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(document, dict):
        raise InputError(f"{path} is not a study. It needs at least a `banks` list: see docs/studies.md.")
    _anchor_paths(document, path.resolve().parent)
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        problems = [f"  {describe_mistake(item)}" for item in error.errors()]
        raise InputError("\n".join([f"{path} has mistakes (docs/studies.md lists the keys):", *problems])) from error


def _anchor_paths(node: object, folder: Path) -> None:
    if isinstance(node, dict) and isinstance(node.get("path"), str):
        node["path"] = str((folder / Path(node["path"]).expanduser()).resolve())
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            _anchor_paths(child, folder)


def _sources(node: object, vintage: str) -> Iterator[Source]:
    if isinstance(node, Source):
        if not isinstance(node, ScenarioOptions) or node.applies_to(vintage):
            yield node
    elif isinstance(node, BaseModel | dict):
        for child in dict(node).values():
            yield from _sources(child, vintage)
    elif isinstance(node, list):
        for child in node:
            yield from _sources(child, vintage)


def fingerprint(study: Study, vintage: str) -> str:
    """Changes when the settings, an input file or the version of bankstress does, but not when a folder moves."""
    settings = study.model_dump_json(
        exclude={key: {"__all__": {"path"}} for key in _SOURCE_LISTS}
        | {"failures": {"path"}, "exchange_rates": {"path"}, "name": True}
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
