"""Makes a scene quick to render for a moment, and then puts it back."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from bpy.types import Scene, bpy_struct

from ..character.appearance import shading_of
from ..character.parts import characters
from .stage import DRAFT_EXPOSURE, ENGINES


@contextmanager
def changed_for_now(changes: Iterable[tuple[bpy_struct, str, object]]) -> Iterator[None]:
    with ExitStack() as restore:
        for holder, name, value in changes:
            was = getattr(holder, name)
            restore.callback(setattr, holder, name, was[:] if hasattr(was, "__len__") else was)
            setattr(holder, name, value)
        yield


@contextmanager
def draft_settings(scene: Scene, is_halved: bool = True) -> Iterator[None]:
    """Render at half size, and in Workbench unless a face is flat, or needs its nodes."""
    render, view, shading = scene.render, scene.view_settings, scene.display.shading
    half = max(render.resolution_percentage // (2 if is_halved else 1), 1)
    changes: list[tuple[bpy_struct, str, object]] = [(render, "resolution_percentage", half)]
    is_lit = all(shading_of(each) == "lit" for each in characters(scene))
    if is_lit and render.engine != ENGINES["draft"]:
        changes += [
            (render, "engine", ENGINES["draft"]),
            (shading, "color_type", "TEXTURE"),
            (view, "look", "None"),  # first, as each view has looks of its own
            (view, "view_transform", "Standard"),
            (view, "exposure", DRAFT_EXPOSURE),
        ]
    with changed_for_now(changes):
        yield
