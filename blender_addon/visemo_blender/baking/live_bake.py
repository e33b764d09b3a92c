"""Keeps each character's animation in step with its lines and dials.

Nothing here runs during playback: the animation is baked whenever what it depends on changes.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import bpy
from bpy.app.handlers import persistent

from visemo import Performance, VisemoError
from visemo.acting.performer import perform_timeline

from ..character import linked
from ..character.keys.bake import driven_owners, mute_performance
from ..character.keys.layering import ensure_zero_keys, set_idle_shapes, update_blend_type
from ..character.keys.unkeyed import Edits, redo_edits, unkeyed_edits
from ..character.mapping import FORMAT_VERSION
from ..character.nla import fit_strip, in_tweak_mode, our_strip
from ..character.parts import characters, is_character, objects_of, owners_of
from ..gaze.eyes import remember_eyes
from ..gaze.motion_samples import is_sampling
from ..settings import listeners
from ..timeline import lines
from ..timeline.cues import frames_for, partners_lines, placed_lines
from ..timeline.dials import curve_state, keyed_dials
from .carried_keys import carry_keys, forget_owners
from .fingerprint import fingerprint_of
from .first_fingerprint import is_unedited_since_format_1
from .undo_guard import UndoGuard
from .writing import (
    bake_timeline,
    forget_bakes,
    is_up_to_date,
    owes,
    show_active_row,
    timeline_of,
    write_next_owed,
    write_owed,
)

LEFT_ALONE, BETWEEN_PATCHES = 0.3, 0.01  # seconds
PLAYED_AHEAD = 24  # frames
MAX_FRAME = 1_048_574  # Blender's


class Preview(NamedTuple):
    """A keyed dial that was dragged. As in Blender, it lasts until it is keyed or time moves."""

    value: float
    keys: list[list[object]]


_previews: dict[int, dict[str, Preview]] = {}  # by the character's session_uid, then the path
_edits: dict[int, Edits] = {}  # by frame: those to redo once Blender has played a new bake
_pauses: list[None] = []
_guard = UndoGuard()


@contextmanager
def paused() -> Iterator[None]:
    """Change many settings without a bake for each."""
    _pauses.append(None)
    try:
        yield
    finally:
        _pauses.pop()


def _keys_of(character: Any, path: str) -> list[list[object]]:
    return [
        curve_state(curve, strip)
        for curve, strip in keyed_dials(character)
        if curve.data_path == path
    ]


def _previewed(character: Any) -> dict[str, float]:
    own = _previews.get(character.session_uid, {})
    for path in [path for path in own if own[path].keys != _keys_of(character, path)]:
        del own[path]
    return {path: preview.value for path, preview in own.items()}


def performance_of(scene: Any, character: Any, frames: range) -> Performance:
    own, heard = placed_lines(scene, character), partners_lines(scene, character)
    return perform_timeline(
        timeline_of(scene, character, own, heard, frames, _previewed(character))
    )


def may_write() -> bool:
    """Handlers also run on the render thread, which must only read the scene."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and not (_pauses or bpy.app.is_job_running("RENDER"))


def _recover(scene: Any) -> None:
    """Put back what a library override has lost. Its library may also have gained meshes."""
    with paused(), _guard.watching(linked.adrift(scene)):
        resynced = dict.fromkeys(linked.restore(scene))
    for character in resynced:
        with suppress(VisemoError):  # a damaged row, which the next bake reports
            if not all(map(our_strip, driven_owners(character))):
                refresh(scene, character, force=True)


def _bake_if_due(scene: Any, character: Any, previews: dict[str, float], force: bool) -> None:
    settings, now = character.visemo, scene.frame_current
    is_as_first_saved = not previews and is_unedited_since_format_1(scene, character)
    own, heard = placed_lines(scene, character), partners_lines(scene, character)
    with suppress(VisemoError):  # a line that cannot be read, which the bake reports
        carry_keys(character, own)
    fingerprint = fingerprint_of(scene, character, own, heard, previews)
    if is_as_first_saved:
        settings.baked = fingerprint
    is_due = force or not is_up_to_date(character, fingerprint)
    if not is_due or settings.lesson or in_tweak_mode(owners_of(character)):
        return
    owners, had_failed = owners_of(character), bool(settings.failure)
    for shapes in (owner for owner in owners if isinstance(owner, bpy.types.Key)):
        ensure_zero_keys(shapes)
    _edits.setdefault(now, {}).update(unkeyed_edits(owners, now))
    try:
        for line in settings.lines:
            lines.place_markers(scene, line)
        frames = frames_for(scene, own)
        timeline = timeline_of(scene, character, own, heard, frames, previews)
        settings.failure = ""
        with _guard.watching([character]):
            if settings.preview:
                show_active_row(character, frames)
                settings.baked = fingerprint
            else:
                bake_timeline(scene, character, timeline, frames, fingerprint, force or had_failed)
    except VisemoError as error:
        settings.baked, settings.failure = fingerprint, str(error)
    set_idle_shapes("ADD")
    if owes(character):
        _pay_later()


def refresh(scene: Any, character: Any, force: bool = False) -> None:
    """Bake if anything has changed. A failure is kept in the settings, for the panel to show."""
    if not may_write() or character.library or character.visemo.version > FORMAT_VERSION:
        return
    with paused():
        lines.follow_sounds(scene, character)
        previews = _previewed(character)
        if not character.visemo.frozen:
            update_blend_type(character)
            _bake_if_due(scene, character, previews, force)
        if character.override_library:
            linked.record(character, objects_of(character))
        # Baking makes Blender evaluate the keys again, which would snap the dial back.
        for path, value in previews.items():
            if character.path_resolve(path) != value:
                group, _, name = path.rpartition(".")
                setattr(character.path_resolve(group), name, value)


def _owing() -> list[Any]:
    return [each for each in bpy.data.objects if is_character(each) and owes(each)]


def _pay_some() -> float | None:
    if owing := _owing():
        if may_write():
            with paused():
                write_next_owed(owing[0], bpy.context.scene.frame_current)
        return BETWEEN_PATCHES
    if not _previews:
        _stop_watching_frames()
    return None


def _before_frame(scene: Any, _: Any = None) -> None:
    if is_sampling(scene) or threading.current_thread() is not threading.main_thread():
        return
    if _previews:
        bring_up_to_date()
    with paused():
        for character in _owing():
            write_owed(character, scene.frame_current, PLAYED_AHEAD)
    # If a handler removes itself, Blender skips the next one.
    if not (_previews or _owing()) and bpy.app.handlers.frame_change_pre[-1] is _before_frame:
        _stop_watching_frames()


@persistent
def pay_everything(*_: Any) -> None:
    """Also as a render starts, on whichever thread: else its frames would be wrong."""
    with paused():
        for character in _owing():
            write_owed(character, 0, 2 * MAX_FRAME)


def _stop_watching_frames() -> None:
    if _before_frame in bpy.app.handlers.frame_change_pre:
        bpy.app.handlers.frame_change_pre.remove(_before_frame)


def _pay_later() -> None:
    """Once the dial has been left alone for a moment."""
    if bpy.app.timers.is_registered(_pay_some):
        bpy.app.timers.unregister(_pay_some)
    bpy.app.timers.register(_pay_some, first_interval=LEFT_ALONE)
    if _before_frame not in bpy.app.handlers.frame_change_pre:
        bpy.app.handlers.frame_change_pre.append(_before_frame)


def _setting_changed(holder: Any, name: str) -> None:
    character, path, context = holder.id_data, holder.path_from_id(name), bpy.context
    if name == "frame":
        lines.move_sound(context.scene, holder)
    elif name == "show_words":
        lines.place_markers(context.scene, holder)
    elif name == "look_at":
        remember_eyes(character)
    if not _pauses and (keys := _keys_of(character, path)):
        _previews.setdefault(character.session_uid, {})[path] = Preview(getattr(holder, name), keys)
        _pay_later()
    if not _pauses and is_character(character) and character.users_scene:
        scenes = character.users_scene
        refresh(context.scene if context.scene in scenes else scenes[0], character)


@persistent
def _refresh_scene(scene: Any, _: Any = None) -> None:
    # An object in several scenes follows the one that is open.
    if may_write() and scene == bpy.context.scene:
        _recover(scene)
        edits = _edits.get(scene.frame_current, {})
        _edits.clear()
        for character in characters(scene):
            redo_edits(owners_of(character) if edits else (), scene.frame_current, edits)
            refresh(scene, character)
        if any(_edits.values()) and not bpy.app.timers.is_registered(_redo_soon):
            bpy.app.timers.register(_redo_soon)


def _redo_soon() -> None:
    """After a handler's bake, Blender plays the keys and calls no handler again."""
    _refresh_scene(bpy.context.scene)


@persistent
def _before_update(scene: Any, _: Any = None) -> None:
    """Until Blender plays a new key, its slider shows what was meant."""
    for shapes in bpy.data.shape_keys if may_write() else ():
        if not ensure_zero_keys(shapes):
            for character in characters(scene):
                if shapes in owners_of(character):
                    refresh(scene, character, force=True)


@persistent
def _forget_previews(*_: Any) -> None:
    _previews.clear()
    _edits.clear()


@persistent
def bring_up_to_date(*_: Any) -> None:
    if may_write():
        _forget_previews()
        _refresh_scene(bpy.context.scene)


@persistent
def _before_undo(*_: Any) -> None:
    _guard.detach()


@persistent
def _after_undo(*_: Any) -> None:
    _guard.reattach()
    for character in characters(bpy.context.scene):
        for strip in filter(None, map(our_strip, owners_of(character))):
            fit_strip(strip)
    bring_up_to_date()


def _being_taught() -> list[Any]:
    local = (each for each in bpy.data.objects if is_character(each) and not each.library)
    return [each for each in local if each.visemo.lesson]


@persistent
def _before_save(*_: Any) -> None:
    _before_update(bpy.context.scene)
    bring_up_to_date()
    pay_everything()
    for scene in bpy.data.scenes:
        linked.forget_the_absent(scene)
    for character in _being_taught():  # or the file would render a still face
        mute_performance(character, False)
    set_idle_shapes("REPLACE")  # for a Blender without the add-on


@persistent
def _after_save(*_: Any) -> None:
    for character in _being_taught():
        mute_performance(character, True)
    set_idle_shapes("ADD")


@persistent
def _after_load(*_: Any) -> None:
    forget_bakes()
    forget_owners()
    for character in _being_taught():
        mute_performance(character, True, to_rest=True)
    for shapes in bpy.data.shape_keys:
        ensure_zero_keys(shapes, is_loaded=True)
    for scene in bpy.data.scenes:
        _recover(scene)
    set_idle_shapes("ADD")


HANDLERS = (
    (bpy.app.handlers.depsgraph_update_pre, _before_update),
    (bpy.app.handlers.depsgraph_update_post, _refresh_scene),
    (bpy.app.handlers.save_pre, _before_save),
    (bpy.app.handlers.save_post, _after_save),
    (bpy.app.handlers.load_post, _after_load),
    (bpy.app.handlers.undo_pre, _before_undo),
    (bpy.app.handlers.redo_pre, _before_undo),
    (bpy.app.handlers.undo_post, _after_undo),
    (bpy.app.handlers.redo_post, _after_undo),
    (bpy.app.handlers.render_init, pay_everything),
    (bpy.app.handlers.load_pre, _forget_previews),
)


def start() -> None:
    listeners.append(_setting_changed)
    for handlers, handler in HANDLERS:
        handlers.append(handler)


def stop() -> None:
    listeners.clear()
    pay_everything()
    _stop_watching_frames()
    for timer in filter(bpy.app.timers.is_registered, (_redo_soon, _pay_some)):
        bpy.app.timers.unregister(timer)
    _forget_previews()
    for handlers, handler in HANDLERS:
        handlers.remove(handler)
