"""The one owner of what the bake remembers. docs/method.md follows an edit through it."""

import math
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

import bpy
from bpy.types import Depsgraph, DepsgraphUpdate, Key, Object, Scene

from visemo import Performance, VisemoError
from visemo.acting.performer import perform_timeline
from visemo.acting.timeline import Timeline

from ..character import linked
from ..character.curves import animation_uids
from ..character.keys.bake import animated_owners
from ..character.keys.layering import ensure_zero_keys, set_shape_key_blend_type, update_blend_type
from ..character.keys.unkeyed import Edits, restore_unkeyed, unkeyed_edits
from ..character.mapping import FORMAT_VERSION
from ..character.nla import our_strip
from ..character.parts import characters, is_character, objects_of, owners_of
from ..compat import curves_of
from ..gaze.eyeline import Eyelines, GazeCache
from ..gaze.eyes import remember_eyes
from ..settings import Character, Group, Line
from ..timeline import lines
from ..timeline.cues import Cast
from ..timeline.dials import hide_stepped_curves
from .character_bake import CharacterBake
from .undo_guard import UndoGuard

IDLE, BETWEEN_PATCHES = 0.2, 0.01  # seconds
# Frames: to each side of the playhead after an edit, and as it plays; and in each later patch.
AT_ONCE, PLAYED_AHEAD, PATCH = 1, 24, 360


def _is_dragging() -> bool:
    running = (each for w in bpy.context.window_manager.windows for each in w.modal_operators)
    return any(each and each.bl_idname.startswith("TRANSFORM_OT") for each in running)


def _is_edit(update: DepsgraphUpdate) -> bool:
    """Whenever Blender rebuilds the depsgraph, it reports the shading of every object."""
    is_moved = update.is_updated_transform or update.is_updated_geometry
    return is_moved or not isinstance(update.id, Object)


def _open_scenes() -> list[Scene]:
    shown = [window.scene for window in bpy.context.window_manager.windows]
    return shown if bpy.context.scene in shown else [bpy.context.scene]


def _scene_of(character: Character) -> Scene | None:
    """A character that is in several scenes follows the first that is open."""
    scenes = character.users_scene
    return next((each for each in [*_open_scenes(), *scenes] if each in scenes), None)


def _bakeable(cast: Iterable[Character]) -> list[Character]:
    return [each for each in cast if not each.library and each.visemo.version <= FORMAT_VERSION]


def _baked_in(scene: Scene) -> list[Character]:
    return [each for each in _bakeable(characters(scene)) if _scene_of(each) == scene]


def _all_characters() -> list[Character]:
    return _bakeable(filter(is_character, bpy.data.objects))


class Baker:
    """Keys an edit under the playhead at once, and the rest when the animator pauses."""

    def __init__(self) -> None:
        # No timer runs in the background, where a script may read the keys at any moment.
        self.has_timers = not bpy.app.background
        self.is_loading = False
        self._pauses = 0
        self.timer = self._when_idle  # Blender knows a timer by its identity
        self.reset()

    def reset(self) -> None:
        """Forget everything. Data-blocks are known by session_uid, which outlasts an undo."""
        self.bakes: dict[int, CharacterBake] = defaultdict(CharacterBake)
        self.gaze = GazeCache()
        self._guard = UndoGuard()
        self._stale: set[int] = set()  # scenes whose casts may hear or see something new
        self._pending: set[int] = set()  # characters with frames to write
        self._open: list[int] = []  # the scenes that were open at the last update
        self._seen: list[int] = []  # the last operator, and the open scenes, at the last frame
        self._corrections: dict[int, int] = {}  # how many curves the animator has on shape keys
        self._unkeyed_poses = Edits()  # a write makes Blender reset them
        self._frame: int | None = None  # the last that Blender evaluated
        self._scenes: set[int] = set()  # that have been seen
        if bpy.app.timers.is_registered(self.timer):
            bpy.app.timers.unregister(self.timer)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Ignore changes for a while. The caller then says what changed, with `update`."""
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1

    def _is_listening(self) -> bool:
        """Handlers also run on the render thread, which must only read the scene."""
        is_main = threading.current_thread() is threading.main_thread()
        return is_main and not (self._pauses or self.is_loading)

    def _may_write(self) -> bool:
        return self._is_listening() and not bpy.app.is_job_running("RENDER")

    def _eyelines(self, scene: Scene) -> Eyelines:
        return Eyelines(Cast(scene), self.gaze)

    def performance(self, scene: Scene, character: Character, frames: range) -> Performance:
        bake = self.bakes[character.session_uid]
        return perform_timeline(bake.timeline(self._eyelines(scene), character, frames))

    def settled_timeline(self, scene: Scene, character: Character) -> Timeline | None:
        """Return the timeline that a character's keys follow, unless an edit is under way."""
        if self._stale or not self._may_write() or _is_dragging():
            return None
        bake = self.bakes[character.session_uid]
        if plan := bake.plan_of(character):
            return plan.timeline
        with self.paused():  # it is as it was saved
            return bake.timeline(self._eyelines(scene), character, Cast(scene).frames(character))

    # Planning and writing

    def _plan(self, eyelines: Eyelines, character: Character, force: bool, is_quick: bool) -> bool:
        uid, bake = character.session_uid, self.bakes[character.session_uid]
        eyelines.cast.follow_sounds(character)
        bake.note_inputs(character)
        hide_stepped_curves(character)
        if character.visemo.frozen:
            return False
        update_blend_type(character)
        is_edited = bake.update(eyelines, character, force, is_quick)
        if bake.is_pending(character):
            self._pending.add(uid)
        bake.restore_previews(character)
        return is_edited

    def _write(self, character: Character, first: float, last: float) -> None:
        bake = self.bakes[character.session_uid]
        if bake.is_pending(character) and not character.visemo.frozen:
            self._note_poses(character)
            for shapes in (owner for owner in owners_of(character) if isinstance(owner, Key)):
                ensure_zero_keys(shapes)
            with self._guard.watching([character]):
                bake.write(character, first, last)
            set_shape_key_blend_type("ADD")
            if character.override_library and not bake.is_pending(character):
                linked.record(character, objects_of(character))
        if not bake.is_pending(character) or character.visemo.frozen:
            self._pending.discard(character.session_uid)

    def _pending_characters(self) -> list[Character]:
        everyone = _all_characters() if self._pending else []
        found = [each for each in everyone if each.session_uid in self._pending]
        self._pending = {each.session_uid for each in found}
        return found

    def _write_all(self, first: float = -math.inf, last: float = math.inf) -> None:
        with self.paused():
            for character in self._pending_characters():
                self._write(character, first, last)

    def _restore_overrides(self, scene: Scene) -> None:
        """Put back what a library override has lost. Its library may also have gained meshes."""
        with self._guard.watching(linked.adrift(scene)):
            resynced = linked.restore(scene)
        for character in resynced:
            with suppress(VisemoError):  # a damaged row, which the bake reports
                if not all(map(our_strip, animated_owners(character))):
                    character.visemo.baked = ""

    def _plan_stale_scenes(self) -> None:
        """Read what everybody hears and sees, in one pass that shares its work across the cast."""
        with self.paused():
            self._adopt_new_scenes()
            self._stale.update(scene.session_uid for scene in _open_scenes())
            for scene in [each for each in bpy.data.scenes if each.session_uid in self._stale]:
                self._restore_overrides(scene)
                cast = _baked_in(scene)
                for _ in range(2):  # nobody listens to a character whose bake has just failed
                    eyelines = self._eyelines(scene)
                    failures = [each.visemo.failure for each in cast]
                    for character in cast:
                        self._plan(eyelines, character, force=False, is_quick=False)
                    if failures == [each.visemo.failure for each in cast]:
                        break
                for character in (each for each in cast if each.override_library):
                    linked.record(character, objects_of(character))
        self._stale.clear()

    def _catch_up(self, first: float = -math.inf, last: float = math.inf) -> None:
        if self._stale:
            self._plan_stale_scenes()
        self._write_all(first, last)

    def _mark_stale(self, scene: Scene, wait: float = IDLE) -> None:
        """Have the rest done once nothing has changed for a moment."""
        self._stale.add(scene.session_uid)
        if not self.has_timers:
            self._catch_up()
            return
        if bpy.app.timers.is_registered(self.timer):
            bpy.app.timers.unregister(self.timer)
        bpy.app.timers.register(self.timer, first_interval=wait)

    def _when_idle(self) -> float | None:
        if self._unkeyed_poses:
            self._restore_poses(bpy.context.scene)
            return IDLE
        if not self._may_write() or _is_dragging():
            return IDLE
        now = bpy.context.scene.frame_current
        if self._stale:
            self._catch_up(now - AT_ONCE, now + AT_ONCE)
        elif pending := self._pending_characters():
            bake = self.bakes[pending[0].session_uid]
            nearest = bake.nearest_pending(pending[0], now) if bake.is_pending(pending[0]) else now
            first = nearest if nearest >= now else nearest - PATCH
            with self.paused():
                self._write(pending[0], first, first + PATCH)
        return BETWEEN_PATCHES if self._pending else None

    def _note_poses(self, character: Character) -> None:
        """On a frame that is not evaluated yet, all that is keyed would look posed."""
        if bpy.context.scene.frame_current == self._frame and not character.visemo.frozen:
            self._unkeyed_poses |= unkeyed_edits(owners_of(character), self._frame)

    def _restore_poses(self, scene: Scene) -> None:
        poses, self._unkeyed_poses = self._unkeyed_poses, {}
        if poses and scene.frame_current == self._frame:
            for character in characters(scene):
                restore_unkeyed(owners_of(character), self._frame, poses)

    def _bake_edited(self, scene: Scene, edited: Iterable[Character], force: bool = False) -> bool:
        """Key some characters' own edits under the playhead, and tell whether there were any."""
        if not self._may_write():
            return True  # so that the timer looks, once the render is over
        eyelines, now, is_edited = self._eyelines(scene), scene.frame_current, False
        with self.paused():
            for character in _bakeable(edited):
                if self._plan(eyelines, character, force, is_quick=self.has_timers):
                    is_edited = True
                    if self.has_timers:
                        self._write(character, now - AT_ONCE, now + AT_ONCE)
        return is_edited

    def _adopt_new_scenes(self, but: Character | None = None) -> None:
        """Have what an earlier release baked play as it did, once it is opened or appended."""
        for scene in bpy.data.scenes:
            if scene.session_uid not in self._scenes:
                self._scenes.add(scene.session_uid)
                eyelines = self._eyelines(scene)
                for character in _baked_in(scene):
                    if character != but:
                        self.bakes[character.session_uid].adopt(eyelines, character)

    # What operators call

    def update(self, scene: Scene, edited: Sequence[Character], force: bool = False) -> None:
        """Follow an edit of some characters. With `force`, each is baked whole, at once."""
        if self._is_listening():
            for character in edited:  # setting any property has Blender play its keys again
                self._note_poses(character)
            self._bake_edited(scene, edited, force)
            self._mark_stale(scene)

    def flush(self) -> None:
        """Drop previews, and key everything in every scene. A render job keys what is planned."""
        if self._may_write():
            self._drop_previews()
            self._stale.update(scene.session_uid for scene in bpy.data.scenes)
            self._catch_up()
        else:
            self._write_all()

    def _drop_previews(self) -> None:
        for bake in self.bakes.values():
            bake.previews.clear()

    # What Blender calls, through handlers.py

    def setting_changed(self, group: Group, name: str) -> None:
        character = group.id_data
        scene = _scene_of(character)
        if isinstance(group, Line) and name == "frame":
            lines.move_sound(Cast(scene or bpy.context.scene).playing_scene(group), group)
        elif isinstance(group, Line) and name == "show_words":
            lines.place_markers(scene or bpy.context.scene, group)
        elif name == "look_at":
            remember_eyes(character)
        if self._is_listening() and is_character(character) and scene:
            self._adopt_new_scenes(but=character)
            value = getattr(group, name)
            self.bakes[character.session_uid].preview(character, group.path_from_id(name), value)
            # Others may speak from the strip that was moved.
            self.update(scene, _baked_in(scene) if name == "frame" else [character])

    def _ensure_zero_keys(self, scene: Scene, shapes: Key) -> None:
        self._corrections[shapes.session_uid] = len(curves_of(shapes.animation_data))
        if not ensure_zero_keys(shapes):
            users = [each for each in characters(scene) if shapes in owners_of(each)]
            self.update(scene, users, force=True)

    def depsgraph_update_pre(self, scene: Scene) -> None:
        """A first key on a shape key must be read before Blender plays it and moves its slider."""
        if not self._may_write():
            return
        for shapes in bpy.data.shape_keys:
            known = self._corrections.get(shapes.session_uid, 0)
            if len(curves_of(shapes.animation_data)) != known:
                self._ensure_zero_keys(scene, shapes)

    def depsgraph_update_post(self, scene: Scene, depsgraph: Depsgraph) -> None:
        if not self._may_write():
            self.update(scene, [])
            return
        self._restore_poses(scene)
        self._frame = scene.frame_current
        updated = {each.id.original.session_uid for each in depsgraph.updates if _is_edit(each)}
        if depsgraph.id_type_updated("KEY") or depsgraph.id_type_updated("ACTION"):
            for shapes in bpy.data.shape_keys:
                if updated & animation_uids(shapes):
                    self._ensure_zero_keys(scene, shapes)
        was_open, self._open = self._open, [each.session_uid for each in _open_scenes()]
        is_scene_edit = was_open != self._open or scene.session_uid in updated
        named = {uid for uid, bake in self.bakes.items() if bake.inputs & updated}
        is_stale = is_scene_edit or self.gaze.has_moved(updated)
        if not (named or is_stale):
            return
        if is_scene_edit:
            with self.paused():
                self._restore_overrides(scene)
                self._adopt_new_scenes()
        # Blender names the scene with many an object's edit. Alone, it may have moved any line.
        is_anyone = is_scene_edit and (was_open != self._open or not named)
        cast = (each for each in characters(scene) if is_anyone or each.session_uid in named)
        edited = [each for each in cast if _scene_of(each) == scene]
        if self._bake_edited(scene, edited) or is_stale:
            # After a handler's write, Blender plays the keys and calls no handler again.
            self._mark_stale(scene, 0 if self._unkeyed_poses else IDLE)

    def frame_change_pre(self, scene: Scene) -> None:
        """Key a frame before it shows."""
        if not self._may_write():
            return
        # Blender reports no update for a change of scene, or for an edit made during playback.
        latest = [each.as_pointer() for each in bpy.context.window_manager.operators[-1:]]
        was, self._seen = self._seen, [*latest, *(each.session_uid for each in _open_scenes())]
        has_previews = any(bake.previews for bake in self.bakes.values())
        if was != self._seen or has_previews or _is_dragging():
            self._drop_previews()
            self._mark_stale(scene)
        if self._stale and not _is_dragging():
            self._plan_stale_scenes()
        now = scene.frame_current
        with self.paused():
            for character in self._pending_characters():
                if self.bakes[character.session_uid].is_pending_near(character, now, AT_ONCE):
                    self._write(character, now - PLAYED_AHEAD, now + PLAYED_AHEAD)
        self._frame, self._unkeyed_poses = now, {}

    def before_undo(self) -> None:
        with self.paused():
            self._guard.detach()

    def after_undo(self) -> None:
        self._unkeyed_poses.clear()
        with self.paused():
            self._guard.reattach()
            for character in _all_characters():
                self.bakes[character.session_uid].after_undo(character)
        self._open = []  # so that the next update reads everybody, once Blender has evaluated them
        self.update(bpy.context.scene, [])

    def after_load(self) -> None:
        self.is_loading = False
        self.reset()
        with self.paused():
            for scene in bpy.data.scenes:
                self._restore_overrides(scene)
            self._adopt_new_scenes()
        self.update(bpy.context.scene, [])

    def stop(self) -> None:
        if self._may_write():
            self._catch_up()
        self.reset()


baker = Baker()
