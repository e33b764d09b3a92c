"""What the add-on asks of any face. faces/ has the kinds, and faces/rig.py the usual answers."""

from typing import NamedTuple, Protocol

from bpy.types import Context, MaterialSlot, Object
from mathutils import Matrix

from visemo import Performance
from visemo.faces.face import Size

from ..settings import Character


class FlatView(NamedTuple):
    """What a camera that looks straight at a flat face sees, in metres."""

    centre: tuple[float, float]  # x and z
    width: float
    paper: tuple[float, ...] | None = None  # the colour behind it, unless it fills the picture


class Frames(NamedTuple):
    whole: range  # that the animation lasts
    part: range  # to write now
    is_patch: bool  # keys that are already right then stay as they are

    @classmethod
    def all_of(cls, frames: range) -> "Frames":
        return cls(frames, frames, is_patch=False)


class Kind(Protocol):
    has_mapping: bool  # else it knows its own controls
    shading: str  # "lit"; "flat" colours; or "nodes", which Workbench and Solid mode cannot show

    def is_named(self, name: str) -> bool:
        """Whether a file, or what `--face` says, is one of this kind."""

    def add(self, context: Context, name: str, transparent: bool) -> Object:
        """Add that face to the scene, and return its root object."""

    def view(self, root: Object, name: str, size: Size) -> Matrix | FlatView:
        """Say how the command frames what `add` made: as `locate` says, or flat."""

    def marks(self, obj: Object) -> bool:
        """Whether an object is the root of one. What no kind marks is a rig."""

    def locate(self, root: Object) -> Matrix:
        """Map the studio's space, with the eyes at its origin and facing -y, to the world."""

    def keyed_materials(self, root: Object) -> list[MaterialSlot]:
        """List the material slots whose nodes the face animates."""

    def key(self, root: Character, performance: Performance, frames: Frames, hold: int) -> None:
        """Write the performance of `frames.part`. Drawings are held for `hold` frames."""


KINDS: list[Kind] = []  # faces/__init__.py fills it, with the rig last


def kind_of(root: Object) -> Kind:
    return next((kind for kind in KINDS if kind.marks(root)), KINDS[-1])


def locate_face(root: Object) -> Matrix:
    return kind_of(root).locate(root)
