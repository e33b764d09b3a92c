"""Loads preset files, with the user's own laid over the shipped ones."""

import math
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import visemo_presets

from .arrays import Array
from .errors import PresetError, VisemoError, unknown_name
from .files import read_text

VERSION = 1
FOLDER_VARIABLE = "VISEMO_PRESETS"
SHIPPED = Path(visemo_presets.__file__).parent

Table = dict[str, Any]
Parsed = TypeVar("Parsed")


def _kind(value: object) -> str:
    names = {
        dict: "a table",
        list: "a list",
        str: "text",
        int: "a number",
        float: "a number",
        bool: "true or false",
    }
    return names.get(type(value), "something else")


def _overlay(base: Table, over: Table) -> None:
    for key, value in over.items():
        if key in base and _kind(value) != _kind(base[key]):
            raise ValueError(f"{key} must be {_kind(base[key])}")
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, float) and not math.isfinite(item) for item in items):
            raise ValueError(f"{key} must be finite")
        if isinstance(value, dict):
            _overlay(base.setdefault(key, {}), value)
        else:
            base[key] = value


def _read(paths: Iterable[Path]) -> Table:
    merged: Table = {}
    for path in paths:
        try:
            table = tomllib.loads(read_text(path))
            if table.pop("version", None) != VERSION:
                raise ValueError(f"this release reads presets that start with version = {VERSION}")
            _overlay(merged, table)
        except ValueError as error:
            raise PresetError(f"{path}: {error}") from None
    return merged


def parse_files(paths: list[Path], parse: Callable[[Table], Parsed], blamed: list[Path]) -> Parsed:
    table = _read(paths)
    try:
        return parse(table)
    except PresetError:
        raise  # from a preset that this one depends on
    except (VisemoError, KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise PresetError(f"{', '.join(map(str, blamed))}: {cause}") from None


def own_folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or Path.home() / ".visemo" / "presets")


def forget_presets() -> None:
    """Have the files read again."""
    _load.cache_clear()


@cache
def _load(name: str, parse: Callable[[Table], Any], variable: str | None) -> Any:
    def files_in(folder: Path) -> list[Path]:
        found = [*folder.glob(f"{name}.toml"), *sorted(folder.glob(f"{name}/*.toml"))]
        return [path for path in found if not path.name.startswith(".")]

    if variable and not Path(variable).is_dir():
        raise VisemoError(f"{variable}: {FOLDER_VARIABLE} must name a folder")
    shipped, own = files_in(SHIPPED), files_in(own_folder())
    return parse_files(shipped + own, parse, own or shipped)


def preset(name: str) -> Callable[[Callable[[Table], Parsed]], Callable[[], Parsed]]:
    """Turn a parser of NAME.toml, merged with NAME/*.toml, into a cached loader of it."""
    return lambda parse: lambda: _load(name, parse, os.environ.get(FOLDER_VARIABLE))


def matrix(rows: Iterable[Mapping[str, float]], columns: Iterable[object], kind: str) -> Array:
    """A dense matrix from tables of `column = number`. `kind` names the columns in errors."""
    index = {str(column): position for position, column in enumerate(columns)}
    rows = list(rows)
    dense = np.zeros((len(rows), len(index)), np.float32)
    for dense_row, row in zip(dense, rows, strict=True):
        for column, value in row.items():
            if column not in index:
                raise unknown_name(kind, column, index)
            dense_row[index[column]] = value
    return dense
