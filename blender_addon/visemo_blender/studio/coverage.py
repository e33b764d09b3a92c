"""Cameras for a conversation, and markers that cut between them."""

import json
import zlib
from collections.abc import Iterable
from itertools import groupby
from typing import cast

import bpy
import numpy as np
from bpy.types import Camera, Object, Scene, TimelineMarker

from visemo.acting.directions import script_gestures, with_length
from visemo.acting.emotion.emotion_tier import has_emotions
from visemo.acting.turns import heard_phrases
from visemo.dialogue.cutting import WIDE, Shot, Spoken, cuts_for, listener_of
from visemo.errors import warn
from visemo.speech import stored_line
from visemo.speech.line_edits import ACTIONS

from ..character.parts import characters
from ..faces.meshes import add_object
from ..timeline.cues import Cast, cues_of_line
from ..timeline.speeches import in_order, record_of
from .framing import Framed, Stage
from .stage import SENSOR
from .troupe import is_seen, players

SHOT, PLACED = "visemo_shot", "visemo_placed"  # on our cameras: its shot; a checksum of its pose
CUTS = "visemo_cuts"  # on the scene: a checksum of the cuts as we left them


def _spoken(scene: Scene) -> list[Spoken]:
    """A line of a whole scene's words is as many speeches as others interrupt it."""
    cast, phrases = Cast(scene), []
    seen = {each: each.name for each in cast.characters if is_seen(each)}
    for line in (
        each for each in in_order(scene) if not (each.take or each.id_data.visemo.failure)
    ):
        written = record_of(line).written if line.part else None
        whom = players(scene, [written.addressee]).values() if written and written.addressee else ()
        own = Spoken(
            speaker="" if written and written.is_unseen else seen.get(line.id_data, ""),
            start=0,
            end=0,
            is_felt=has_emotions(speech := stored_line.loads(line.data)) and bool(written),
            addressee=next((seen.get(each, "") for each in whom), ""),
        )
        cues = cues_of_line(cast.placed(line), 0)
        silent = [(cue.start, cue.start + speech.duration) for cue in cues if not speech.phones]
        laughs = [
            (cue.start + each.seconds, cue.start + each.seconds + with_length(each, cue).length)
            for cue in cues
            for each in script_gestures(cue)
            if each.kind in ACTIONS
        ]
        phrases += [(a, b, line, own) for a, b in [*heard_phrases(cues).tolist(), *silent, *laughs]]
    spoken = []
    for _, run in groupby(sorted(phrases, key=lambda each: each[0]), lambda each: each[2]):
        starts, ends, _, owns = zip(*run, strict=True)
        spoken.append(owns[0]._replace(start=starts[0], end=max(ends), pauses=starts[1:]))
    return spoken


def _checksum(state: object) -> str:
    return f"{zlib.crc32(repr(state).encode()):x}"


def _pose(camera: Object) -> str:
    pose = [*camera.location[:], *camera.rotation_euler[:], cast(Camera, camera.data).lens]
    is_held = bool(camera.animation_data or camera.parent or camera.constraints)
    return _checksum([np.round(pose, 3).tolist(), is_held])


def _cameras(scene: Scene) -> dict[Shot, Object]:
    """Of a camera and its copy, the first is ours."""
    ours = sorted((each for each in scene.objects if each.get(SHOT)), key=lambda each: each.name)
    return {Shot(*json.loads(each[SHOT])): each for each in reversed(ours)}


def _markers(scene: Scene) -> list[TimelineMarker]:
    return [marker for marker in scene.timeline_markers if marker.camera]


def _cuts_checksum(scene: Scene) -> str:
    return _checksum(sorted((e.frame, e.camera.get(SHOT, "")) for e in _markers(scene)))


def has_our_cuts(scene: Scene) -> bool:
    """Tell whether the cuts are as we left them. Once one is changed, all are the animator's."""
    return bool(_markers(scene)) and scene.get(CUTS) == _cuts_checksum(scene)


def _aim(scene: Scene, camera: Object, framed: Framed) -> None:
    data, way = cast(Camera, camera.data), framed.target - framed.place
    camera.location, camera.rotation_euler = framed.place, way.to_track_quat("-Z", "Y").to_euler()
    is_upright = scene.render.resolution_x < scene.render.resolution_y
    data.sensor_fit = "HORIZONTAL" if is_upright else "VERTICAL"
    data.sensor_width = data.sensor_height = SENSOR * 9 / 16
    data.lens = data.sensor_height * way.length / framed.field
    data.clip_start, data.clip_end = 0.05 * way.length, 100 * way.length
    data.display_size = 0.02 * way.length  # or its outline crosses the faces in the wide shot
    camera[PLACED] = _pose(camera)


def _name(scene: Scene, shot: Shot) -> str:
    """By roles, as a rig may be called Armature."""
    roles = {each.name: each.visemo.role.partition("\n")[0].title() for each in characters(scene)}
    of, to = (roles.get(name) or name for name in (shot.of, shot.to))
    if not to:
        return f"{of} Single" if of else "Wide"
    return f"{of} {'over' if shot.is_over else 'to'} {to}"


def _shots(scene: Scene, everyone: Iterable[str]) -> list[Shot]:
    """List the wide shot, and both ways of everybody who is spoken to."""
    spoken = _spoken(scene)
    pairs = {(each.speaker, listener_of(spoken, at)) for at, each in enumerate(spoken)}
    pairs = {each for pair in pairs if all(pair) for each in (pair, pair[::-1])}
    alone = (Shot(name) for name in everyone if name not in dict(pairs))
    return [
        WIDE,
        *alone,
        *(Shot(*pair, is_over) for pair in sorted(pairs) for is_over in (False, True)),
    ]


def cut(scene: Scene) -> None:
    """Replace the camera markers. A shot that has no camera gives way to the nearest that has."""
    cameras, rate = _cameras(scene), Cast(scene).rate
    for marker in _markers(scene):
        scene.timeline_markers.remove(marker)
    start, end, last = scene.frame_start / rate, (scene.frame_end + 1) / rate, None
    for moment, shot in cuts_for(_spoken(scene), start, end):
        others = (each for each in cameras if each.of == shot.of and not each.is_over)
        choices = shot, shot._replace(is_over=False), *others, WIDE
        camera = next(filter(None, map(cameras.get, choices)), None)
        if camera and camera != last:
            marker = scene.timeline_markers.new(camera.name, frame=round(moment * rate))
            if not last or marker.frame <= scene.frame_current:
                scene.camera = camera
            marker.camera, marker.select, last = camera, False, camera
    scene[CUTS] = _cuts_checksum(scene)


def cover(scene: Scene, aims_again: bool = True, were_ours: bool = False) -> None:
    """Add the cameras that are missing, a set if there are no lights, and the cuts.

    Cuts that `were_ours` have since been moved along with the speeches.
    """
    stage = Stage(scene)
    cameras = _cameras(scene)
    folder = next((each.users_collection[0] for each in cameras.values()), None)
    if not folder:
        scene.collection.children.link(folder := bpy.data.collections.new("Coverage"))
    for shot in _shots(scene, stage.faces):
        if not (framed := stage.framed(shot)):
            continue
        if not (camera := cameras.get(shot)):
            name = _name(scene, shot)
            camera = add_object(name, bpy.data.cameras.new(name), folder)
            camera[SHOT] = json.dumps(shot)
            _aim(scene, camera, framed)
        elif aims_again and camera.get(PLACED) == _pose(camera):
            _aim(scene, camera, framed)
    stage.dress()
    if _markers(scene) and not (were_ours or has_our_cuts(scene)):
        warn("The cuts are your own, so they stay. To have them made again, remove their markers")
    else:
        cut(scene)
