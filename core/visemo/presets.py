"""Loads preset files, with the user's own laid over the shipped ones."""

import os
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import visemo_presets

from .arrays import Array
from .errors import PresetError, VisemoError, unknown_name
from .files import AS_UTF8, read_bytes

VERSION = 1
LARGEST = 1e9  # of any number, so that products of them stay finite
FOLDER_VARIABLE = "VISEMO_PRESETS"
SUFFIX = ".[tT][oO][mM][lL]"
SHIPPED = Path(visemo_presets.__file__).parent

Table = dict[str, Any]
Parsed = TypeVar("Parsed")
Value = TypeVar("Value")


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


def _kinds(values: list[object]) -> list[str]:
    return list(map(_kind, values))


def _is_too_large(value: object) -> bool:
    if isinstance(value, list | dict):
        return any(map(_is_too_large, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float) and not abs(value) <= LARGEST


def _overlay(base: Table, over: Table, is_closed: bool) -> None:
    for key, value in over.items():
        if is_closed and key not in base:
            raise ValueError(unknown_name("setting", key, base))
        if key in base and _kind(value) != _kind(base[key]):
            raise ValueError(f"{key} must be {_kind(base[key])}")
        if is_closed and isinstance(value, list) and _kinds(value) != _kinds(base[key]):
            raise ValueError(f"{key} must be {len(base[key])} numbers")
        if isinstance(value, dict):
            _overlay(base.setdefault(key, {}), value, is_closed)
        elif _is_too_large(value):
            raise ValueError(f"{key} must be finite, and at most {LARGEST:,.0f}")
        else:
            base[key] = value


def _read(paths: Iterable[Path], is_closed: bool) -> Table:
    merged: Table = {}
    for path in paths:
        try:
            table = tomllib.loads(read_bytes(path).decode("utf-8-sig"))
            if table.pop("version", None) != VERSION:
                raise ValueError(f"this release reads presets that start with version = {VERSION}")
            _overlay(merged, table, is_closed and bool(merged))
        except UnicodeDecodeError:
            raise PresetError(f"{path}: not TOML; {AS_UTF8}") from None
        except ValueError as error:
            raise PresetError(f"{path}: {error}") from None
    return merged


def parse_files(
    paths: list[Path], parse: Callable[[Table], Parsed], blamed: list[Path], is_closed: bool = False
) -> Parsed:
    table = _read(paths, is_closed)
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
def _load(name: str, parse: Callable[[Table], Any], is_closed: bool, variable: str | None) -> Any:
    def files_in(folder: Path) -> list[Path]:
        # In any case, so that a folder gives the same presets on every system.
        stem = "".join(f"[{letter.lower()}{letter.upper()}]" for letter in name)
        found = sorted(folder.glob(stem + SUFFIX)) + sorted(folder.glob(f"{stem}/*{SUFFIX}"))
        return [path for path in found if not path.name.startswith(".")]

    if variable and not Path(variable).is_dir():
        raise VisemoError(f"{variable}: {FOLDER_VARIABLE} must name a folder")
    shipped, own = files_in(SHIPPED), files_in(own_folder())
    # A shipped preset can be broken by the user's change to another that it depends on.
    blamed = own or ([own_folder()] if own_folder().is_dir() else shipped)
    return parse_files(shipped + own, parse, blamed, is_closed)


def preset(
    name: str, is_closed: bool = False
) -> Callable[[Callable[[Table], Parsed]], Callable[[], Parsed]]:
    """Turn a parser of NAME.toml, merged with NAME/*.toml, into a cached loader of it.

    In a closed preset, a user's file may change values but add none.
    """
    return lambda parse: lambda: _load(name, parse, is_closed, os.environ.get(FOLDER_VARIABLE))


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


def by_side(
    values: Mapping[str, Value], names: Collection[str], sides: tuple[str, ...], kind: str
) -> dict[str, Value]:
    """Spell out each name that stands for both sides. A side's own value wins."""
    spelt: dict[str, Value] = {}
    for name, value in values.items():
        if name in names:
            spelt[name] = value
        elif f"{name}{sides[0]}" in names:
            spelt = {f"{name}{side}": value for side in sides} | spelt
        else:
            stems = (each.removesuffix(sides[0]).removesuffix(sides[1]) for each in names)
            raise unknown_name(kind, name, dict.fromkeys(stems))
    return spelt
