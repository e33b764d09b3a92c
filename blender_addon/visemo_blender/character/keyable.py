"""Reads and writes any property that can be keyed, by its data-block and data path."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Key, bpy_struct

from visemo.arrays import Array

from ..compat import Animated

_LAST_STEP = re.compile(r'(.*?)(?:\.?(\w+)|\["((?:[^"\\]|\\.)*)"\])')

Values = dict[tuple[Animated, str], Array]  # by data-block and path


def is_custom(path: str) -> bool:
    return path.endswith('"]')


def custom_path(holder: bpy_struct, name: str) -> str:
    start = "" if holder == holder.id_data else holder.path_from_id()
    return f'{start}["{bpy.utils.escape_identifier(name)}"]'


def holder_of(owner: Animated, path: str) -> tuple[Any, str]:
    """Return what has the property, such as a bone, and the property's name."""
    if not (steps := _LAST_STEP.fullmatch(path)):
        raise ValueError(path)
    holder = owner.path_resolve(steps[1]) if steps[1] else owner
    return holder, steps[2] or bpy.utils.unescape_identifier(steps[3])


def exists(owner: Animated, path: str) -> bool:
    """Whether the property is there, and is a number or some numbers."""
    try:
        return np.array(owner.path_resolve(path)).dtype.kind in "bif"
    except (ValueError, TypeError):
        return False


def read(owner: Animated, path: str) -> Array:
    return np.array(owner.path_resolve(path), float, ndmin=1)


def is_whole(owner: Animated, path: str) -> bool:
    """Whether the property is an integer or a switch, which has no values in between."""
    return isinstance(owner.path_resolve(path), int)


def write(owner: Animated, path: str, values: Array) -> None:
    holder, name = holder_of(owner, path)
    old = owner.path_resolve(path)
    new = type(old)(values[0]) if isinstance(old, int | float | str) else values.tolist()
    if is_custom(path):
        holder[name] = new
        owner.update_tag()
    else:
        setattr(holder, name, new)


def neutral(owner: Animated, path: str) -> Array:
    """Return the value that changes nothing when an NLA strip combines it with those below."""
    holder, name = holder_of(owner, path)
    size = len(read(owner, path))
    if is_custom(path):
        default = holder.id_properties_ui(name).as_dict().get("default", 0)
    elif isinstance(owner, Key):
        default = 0
    else:
        described = holder.bl_rna.properties[name]
        default = described.default_array[:] if size > 1 else described.default
    return np.resize(np.array(default, float), size)


@contextmanager
def holding(values: Values) -> Iterator[None]:
    """Set properties for a moment."""
    with ExitStack() as restore:
        for (owner, path), value in values.items():
            restore.callback(write, owner, path, read(owner, path))
            write(owner, path, value)
        yield
