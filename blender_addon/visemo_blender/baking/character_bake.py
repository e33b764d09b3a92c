"""Brings one character's keys in line with its timeline, rewriting only the frames that changed."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple
from uuid import uuid4

import numpy as np
from bpy.types import NlaStrip

from visemo import VisemoError
from visemo.acting.attitudes.repertoire import find_attitude
from visemo.acting.changes import changed_frames, perform_stretch, redialled_frames
from visemo.acting.performer import perform_timeline
from visemo.acting.styles import find_style
from visemo.acting.timeline import Timeline, check_length
from visemo.arrays import Array
from visemo.speech import line_edits

from ..character.curves import animation_uids
from ..character.keys.bake import NothingToPatchError, show_active_row
from ..character.kind import Frames, kind_of
from ..character.nla import REST_VALUES, fit_strip, in_tweak_mode, our_strip, their_strips
from ..character.parts import owners_of
from ..gaze.eyeline import Eyelines
from ..settings import Character
from ..timeline import lines
from ..timeline.cues import Cast, cues_of
from ..timeline.dials import SampleCache, dial_checksums, keyed_curves, read_dials, set_dial
from ..timeline.sound_strips import frame_rate
from .carried_keys import KeyCarrier
from .fingerprint import Fingerprint, acting_checksum, is_older, rig_checksum, surroundings_checksum

HISTORY = 32  # plans, so that keys which an undo brings back can be patched too
STAMP = "baked"  # among our actions' REST_VALUES


class UnkeyedValue(NamedTuple):
    """A keyed dial that was dragged. As in Blender, it lasts until it is keyed or time moves."""

    value: float
    checksums: list[int]  # of its curves


@dataclass
class Plan:
    """The timeline that a character's keys follow, or will once no frame is pending."""

    timeline: Timeline
    frames: range
    user_strips: int  # the animator's NLA strips, on which the rest of a bone depends
    changed: Array  # (N,) whether each frame had to be written
    pending: Array  # (N,) whether it still has
    is_whole: bool  # the keys cannot be patched
    # A patch of every frame is slower than a whole bake, but the farm can reuse unchanged frames.
    always_patches: bool


def _version(character: Character) -> tuple[str, str]:
    return character.visemo.baked, character.visemo.pending


def _our_strips(character: Character) -> list[NlaStrip]:
    return list(filter(None, map(our_strip, owners_of(character))))


def _stamp(character: Character, fingerprint: str, is_pending: bool = False) -> None:
    """Record what the keys show. Undo may restore the character without its actions, so on both."""
    settings = character.visemo
    settings.baked, settings.pending = fingerprint, uuid4().hex if is_pending else ""
    for strip in _our_strips(character):
        strip.action[REST_VALUES][STAMP] = " ".join(_version(character))


class CharacterBake:
    """All that the baker remembers of one character."""

    def __init__(self) -> None:
        self.previews: dict[str, UnkeyedValue] = {}  # by data path
        self.inputs: set[int] = set()  # the session_uids whose updates may change its keys
        self._samples = SampleCache()
        self._carrier = KeyCarrier()
        self._plans: dict[tuple[str, str], Plan] = {}  # by the version of the keys

    def note_inputs(self, character: Character) -> None:
        poses = filter(None, (row.action for row in character.visemo.mapping))
        self.inputs = animation_uids(character) | {each.session_uid for each in poses}

    def preview(self, character: Character, path: str, value: float) -> None:
        """Note a dial's new value, if keys would otherwise override it."""
        if checksums := dial_checksums(character, path):
            self.previews[path] = UnkeyedValue(value, checksums)

    def _previewed(self, character: Character) -> dict[str, float]:
        for path, preview in list(self.previews.items()):
            if preview.checksums != dial_checksums(character, path):
                del self.previews[path]
        return {path: preview.value for path, preview in self.previews.items()}

    def restore_previews(self, character: Character) -> None:
        """Baking makes Blender evaluate the keys again, which snaps a dragged dial back."""
        for path, value in self._previewed(character).items():
            if character.path_resolve(path) != value:
                set_dial(character, path, value)

    def own_timeline(self, cast: Cast, character: Character, frames: range) -> Timeline:
        """Read a character's lines and dials, as if it were alone."""
        settings, rate = character.visemo, frame_rate(cast.scene)
        check_length(len(frames), character.name)
        for line in cast.lines(character):  # now, as its frames may be written only later
            if line.attitude.strip():
                find_attitude(line.attitude.strip())
        find_style(settings.acting_style)
        keyed = keyed_curves(character, frames, self._samples)
        for path, value in self._previewed(character).items():
            is_now = np.arange(frames.start, frames.stop) == cast.scene.frame_current
            keyed[path] = np.where(is_now, value, keyed[path])
        direction, style, pose = read_dials(character, len(frames), keyed)
        start = float(frames[0] / rate)  # gestures are stored as seconds from frame 0
        gestures = line_edits.loads(settings.gestures).gestures
        return Timeline(
            cues_of(cast.lines(character), frames[0]),
            direction,
            style,
            fps=rate,
            frames=len(frames),
            seed=settings.seed,
            first_frame=frames[0],
            pose=pose,
            gestures=[each._replace(seconds=each.seconds - start) for each in gestures],
            acting_style=settings.acting_style,
            hold=settings.face_hold,
        )

    def timeline(self, eyelines: Eyelines, character: Character, frames: range) -> Timeline:
        """Read a character's lines and dials, and what it hears and sees."""
        own = self.own_timeline(eyelines.cast, character, frames)
        target, looker, _ = eyelines.of(character, frames)
        others = cues_of(eyelines.cast.partners_lines(character), frames[0])
        return own._replace(target=target, looker=looker, others=others)

    def fingerprint(self, cast: Cast, character: Character, surroundings: str) -> Fingerprint:
        acting = acting_checksum(cast, character, self._previewed(character))
        return Fingerprint(rig_checksum(cast, character), acting, surroundings)

    def adopt(self, eyelines: Eyelines, character: Character) -> None:
        """Take an earlier release's keys as up to date, unless a line has plainly moved since."""
        cast, settings = eyelines.cast, character.visemo
        if is_older(settings.baked) and settings.hold == "2":  # which then held only drawings
            settings.pop("hold", None)
        if settings.frozen or not is_older(settings.baked):
            return
        stored = [line.frame for line in settings.lines]
        if stored == [each.frame for each in cast.lines(character)]:
            with suppress(VisemoError):  # a line that cannot be read, which the bake reports
                surroundings = surroundings_checksum(eyelines, character)
                _stamp(character, str(self.fingerprint(cast, character, surroundings)))

    def plan_of(self, character: Character) -> Plan | None:
        return self._plans.get(_version(character))

    def is_pending(self, character: Character) -> bool:
        return bool((plan := self.plan_of(character)) and plan.pending.any())

    def is_pending_near(self, character: Character, frame: int, reach: int) -> bool:
        if not self.is_pending(character):
            return False
        distance = abs(self.nearest_pending(character, frame) - frame)
        return self.plan_of(character).is_whole or distance <= reach

    def _remember(self, character: Character, fingerprint: str, plan: Plan) -> None:
        _stamp(character, fingerprint, bool(plan.pending.any()))
        self._plans[_version(character)] = plan
        while len(self._plans) > HISTORY:
            del self._plans[next(iter(self._plans))]

    def update(self, eyelines: Eyelines, character: Character, force: bool, is_quick: bool) -> bool:
        """Plan the frames that an edit has changed, and tell whether there was one.

        A quick update takes the character's surroundings to be as they were, where it can.
        """
        cast, settings, old = eyelines.cast, character.visemo, self.plan_of(character)
        was = Fingerprint.parse(settings.baked)
        try:
            self._carrier.carry(character, cast.lines(character))
            new = self.fingerprint(cast, character, was.surroundings)
        except VisemoError as error:  # a line that cannot be read
            had_failed, settings.failure = bool(settings.failure), str(error)
            _stamp(character, "")
            return not had_failed
        is_lost = settings.pending and not self.is_pending(character)  # as after a crash
        is_whole = force or bool(settings.failure) or new.rig != was.rig
        if not is_quick or force or is_lost or (new != was and (is_whole or not old)):
            new = new._replace(surroundings=surroundings_checksum(eyelines, character))
        if new == was and not (force or is_lost):
            return False
        if in_tweak_mode(owners := owners_of(character)) or settings.lesson:
            self.inputs |= {each.session_uid for each in owners}  # to hear when it is left
            return False
        settings.failure = ""
        try:
            self._plan(eyelines, character, new, None if is_whole else was)
        except VisemoError as error:
            settings.failure = str(error)
            _stamp(character, str(new))
        return True

    def _plan(
        self, eyelines: Eyelines, character: Character, new: Fingerprint, was: Fingerprint | None
    ) -> None:
        """Find the frames that differ from the keys of `was`. Without it, all are baked anew."""
        cast, old = eyelines.cast, self.plan_of(character) if was else None
        frames, user_strips = cast.frames(character), len(their_strips(character))
        for line in character.visemo.lines:
            lines.place_markers(cast.scene, line)
        if old and was.surroundings == new.surroundings:
            timeline = self.own_timeline(cast, character, frames)._replace(
                target=old.timeline.target, looker=old.timeline.looker, others=old.timeline.others
            )
        else:
            timeline = self.timeline(eyelines, character, frames)
            character.visemo.gaze_warnings = "\n".join(eyelines.of(character, frames).warnings)
        changed, always_patches = np.ones(len(frames), bool), bool(was) and not old
        if old and old.user_strips == user_strips:
            changed = old.pending | changed_frames(old.timeline, timeline)
            always_patches = not redialled_frames(old.timeline, timeline).any()
        is_whole = not was or bool(old and old.is_whole)
        plan = Plan(
            timeline, frames, user_strips, changed, changed.copy(), is_whole, always_patches
        )
        self._remember(character, str(new), plan)

    def write(self, character: Character, first: float, last: float) -> None:
        """Key the pending frames from `first` to `last`. A failure is kept for the panel."""
        plan = self.plan_of(character)
        due = np.flatnonzero(plan.pending)
        if not plan.is_whole:
            due = due[(due >= first - plan.frames[0]) & (due <= last - plan.frames[0])]
        if not len(due):
            return
        try:
            _write(character, plan, due[0], due[-1] + 1)
        except VisemoError as error:  # the bake after a failure is a whole one
            character.visemo.failure, plan.pending[:] = str(error), False
        if not plan.pending.any():
            done = replace(plan, changed=plan.pending, is_whole=False)
            self._remember(character, character.visemo.baked, done)

    def nearest_pending(self, character: Character, frame: int) -> int:
        plan = self.plan_of(character)
        pending = plan.frames[0] + np.flatnonzero(plan.pending)
        return int(pending[np.abs(pending - frame).argmin()])

    def after_undo(self, character: Character) -> None:
        """Reconcile what an undo restored with what it left as the last bake had it."""
        self.previews.clear()
        self._carrier.after_undo(character)
        for plan in self._plans.values():  # which of its frames the restored keys have is unknown
            plan.pending = plan.changed.copy()
        strips = _our_strips(character)
        ranges = {(plan.frames[0], plan.frames[-1]) for plan in self._plans.values()}
        for strip in strips:
            if (strip.action_frame_start, strip.action_frame_end) in ranges:  # else it is trimmed
                fit_strip(strip)
        if stamps := {strip.action[REST_VALUES].get(STAMP) for strip in strips} - {None}:
            version = stamps.pop() if len(stamps) == 1 else " "
            character.visemo.baked, character.visemo.pending = version.split(" ")


def _write(character: Character, plan: Plan, start: int, stop: int) -> None:
    hold, kind = character.visemo.drawing_hold, kind_of(character)
    if character.visemo.preview:
        show_active_row(character, plan.frames)
        plan.pending[:] = False
        return
    # Drawings are held from the first frame on.
    start, stop = start - start % hold, min(stop + -stop % hold, len(plan.frames))
    part = plan.frames[start:stop]
    frames = Frames(plan.frames, part, plan.always_patches or part != plan.frames)
    try:
        kind.key(character, perform_stretch(plan.timeline, start, stop), frames, hold)
    except NothingToPatchError:
        start, stop = 0, len(plan.frames)
        kind.key(character, perform_timeline(plan.timeline), Frames.all_of(plan.frames), hold)
    plan.pending[start:stop] = False
