"""Hooks into Blender's glTF exporter."""

from contextlib import ExitStack

import bpy

from ..character.keys.layering import shapes_replacing
from .baker import baker

_exporting = ExitStack()


def before_export(options: dict[str, object]) -> None:
    """The exporter swaps actions in and out, which must not look like an edit of the dials."""
    baker.flush()
    _exporting.enter_context(baker.paused())
    if options["gltf_animation_mode"] != "SCENE":
        _exporting.enter_context(shapes_replacing())
    bpy.app.timers.register(after_export)  # in case the export fails


def after_export(_: object = None) -> None:
    _exporting.close()


def stop() -> None:
    if bpy.app.timers.is_registered(after_export):
        bpy.app.timers.unregister(after_export)
    after_export()
