"""Forwards Blender's events to the baker, and saves files that play without the add-on."""

from collections.abc import Callable

import bpy
from bpy.app import handlers

from ..character import linked
from ..character.keys.bake import mute_performance
from ..character.keys.layering import ensure_zero_keys, set_shape_key_blend_type
from ..character.parts import is_character
from ..settings import Character, listeners
from .baker import baker


def _being_taught() -> list[Character]:
    local = (each for each in bpy.data.objects if is_character(each) and not each.library)
    return [each for each in local if each.visemo.lesson]


def _before_save() -> None:
    baker.depsgraph_update_pre(bpy.context.scene)
    baker.flush()
    for scene in bpy.data.scenes:
        linked.forget_the_absent(scene)
    for character in _being_taught():  # or the file would render a still face
        mute_performance(character, False)
    set_shape_key_blend_type("REPLACE")


def _after_save() -> None:
    for character in _being_taught():
        mute_performance(character, True)
    set_shape_key_blend_type("ADD")


def _after_load() -> None:
    for character in _being_taught():
        mute_performance(character, True, to_rest=True)
    for shapes in bpy.data.shape_keys:
        ensure_zero_keys(shapes, is_loaded=True)
    baker.after_load()
    set_shape_key_blend_type("ADD")


def _handler(receiver: Callable[..., None], arguments: int = 0) -> Callable[..., None]:
    """Wrap a function that wants only the first few of a handler's arguments."""
    return handlers.persistent(lambda *given: receiver(*given[:arguments]))


HANDLERS = (
    (handlers.depsgraph_update_pre, _handler(baker.depsgraph_update_pre, 1)),
    (handlers.depsgraph_update_post, _handler(baker.depsgraph_update_post, 2)),
    (handlers.frame_change_pre, _handler(baker.frame_change_pre, 1)),
    (handlers.animation_playback_post, _handler(lambda scene: baker.update(scene, []), 1)),
    (handlers.render_init, _handler(baker.flush)),
    (handlers.undo_pre, _handler(baker.before_undo)),
    (handlers.redo_pre, _handler(baker.before_undo)),
    (handlers.undo_post, _handler(baker.after_undo)),
    (handlers.redo_post, _handler(baker.after_undo)),
    (handlers.save_pre, _handler(_before_save)),
    (handlers.save_post, _handler(_after_save)),
    (handlers.load_pre, _handler(lambda: setattr(baker, "is_loading", True))),
    (handlers.load_post_fail, _handler(lambda: setattr(baker, "is_loading", False))),
    (handlers.load_post, _handler(_after_load)),
)


def register() -> None:
    listeners.append(baker.setting_changed)
    for event, handler in HANDLERS:
        event.append(handler)


def unregister() -> None:
    baker.stop()
    listeners.remove(baker.setting_changed)
    for event, handler in HANDLERS:
        event.remove(handler)
