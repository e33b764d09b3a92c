"""The values that channels had before we drove them, which our action remembers."""

import zlib

import numpy as np
from bpy.types import Key, NlaStrip, Object

from visemo.arrays import Array

from ...compat import Animated
from ..curves import paths_of
from ..keyable import exists, is_custom, neutral, read, write
from ..nla import REST_VALUES, keyed_paths, our_strip, own_key, their_strips


def _key(owner: Animated, strip: NlaStrip, path: str) -> str:
    is_armature = getattr(owner, "pose", None)  # whose paths the first release stored alone
    return f"{zlib.crc32(path.encode()):x}" if is_armature else own_key(strip, path)


def rest_value(owner: Animated, strip: NlaStrip, path: str) -> Array:
    if (stored := strip.action[REST_VALUES].get(_key(owner, strip, path))) is not None:
        return np.array(stored, float)
    is_switch = path.endswith((".value", ".hide", ".default_value"))
    return 0 * read(owner, path) if is_switch else neutral(owner, path)


class Rest:
    """A property's value without us: as it was posed, unless the animator keys it."""

    def __init__(self, owner: Animated, strip: NlaStrip) -> None:
        self.owner, self.strip = owner, strip
        self._in_action = paths_of(owner.animation_data)
        self._in_strips = paths_of(*their_strips(owner))

    def __call__(self, path: str) -> Array:
        owner, strip = self.owner, self.strip
        stored = strip.action[REST_VALUES]
        if path in self._in_strips or isinstance(owner, Key):
            return neutral(owner, path)
        if (key := _key(owner, strip, path)) not in stored:
            stored[key] = (neutral if path in self._in_action else read)(owner, path).tolist()
        return np.array(stored[key])

    def relied_on(self) -> set[str]:
        """Return the posed channels that the animator has keyed since, relative to that pose."""
        owner, strip = self.owner, self.strip
        if owner.animation_data.action_blend_type != "COMBINE":
            return set()
        keyed = (path for path in self._in_action - self._in_strips if exists(owner, path))
        return {p for p in keyed if (rest_value(owner, strip, p) != neutral(owner, p)).any()}


def put_to_rest(owner: Animated, strip: NlaStrip, path: str) -> None:
    """A channel that is no longer keyed would stay as the last frame left it."""
    if exists(owner, path):  # else renamed or deleted since
        write(owner, path, rest_value(owner, strip, path))
    strip.action[REST_VALUES].pop(_key(owner, strip, path), None)


def posed_paths(armature: Object) -> list[str]:
    """List the bones' channels that were posed, with no key, when we came to drive them."""
    strip = our_strip(armature) if armature.pose else None
    own = (path for path in keyed_paths(strip) if not is_custom(path) and exists(armature, path))
    offsets = {path: rest_value(armature, strip, path) - neutral(armature, path) for path in own}
    return sorted(path for path, offset in offsets.items() if np.abs(offset).max() > 1e-4)


def forget_poses(armature: Object) -> None:
    strip = our_strip(armature)
    for path in posed_paths(armature):
        strip.action[REST_VALUES][_key(armature, strip, path)] = neutral(armature, path).tolist()
