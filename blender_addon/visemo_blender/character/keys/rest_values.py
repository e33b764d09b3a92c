"""The values that channels had before we drove them, which our action remembers."""

import zlib
from typing import Any

import bpy
import numpy as np

from visemo.arrays import Array

from ..keyable import exists, neutral, read, write
from ..nla import REST_VALUES, channels_of, their_strips


def _key(owner: Any, path: str) -> str:
    # One action serves all owners, and several objects may have the same path.
    is_plain = isinstance(owner, bpy.types.Object) and not path.startswith("pose.")
    name = f"{owner.name} {path}" if is_plain and owner.type != "ARMATURE" else path
    return f"{zlib.crc32(name.encode()):x}"  # a custom property's name is too short for the path


def _paths(*users: Any) -> set[str]:
    return {path for user in users for path, _ in channels_of(user)}


def rest_value(owner: Any, action: Any, path: str) -> Array:
    if (stored := action[REST_VALUES].get(_key(owner, path))) is not None:
        return np.array(stored, float)
    is_switch = path.endswith((".value", ".hide", ".default_value"))
    return 0 * read(owner, path) if is_switch else neutral(owner, path)


class Rest:
    """A property's value without us: as it was posed, unless the animator keys it."""

    def __init__(self, owner: Any, action: Any) -> None:
        self.owner, self.action = owner, action
        self._in_action = _paths(owner.animation_data)
        self._in_strips = _paths(*their_strips(owner))

    def __call__(self, path: str) -> Array:
        owner, stored = self.owner, self.action[REST_VALUES]
        if path in self._in_strips or isinstance(owner, bpy.types.Key):
            return neutral(owner, path)
        if (key := _key(owner, path)) not in stored:
            stored[key] = (neutral if path in self._in_action else read)(owner, path).tolist()
        return np.array(stored[key])


def put_to_rest(owner: Any, action: Any, path: str) -> None:
    """A channel that is no longer keyed would stay as the last frame left it."""
    if exists(owner, path):  # else renamed or deleted since
        write(owner, path, rest_value(owner, action, path))
    action[REST_VALUES].pop(_key(owner, path), None)
