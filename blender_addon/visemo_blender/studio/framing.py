"""Where each shot's camera stands. All keep to the audience's side of the line."""

import math
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Scene
from mathutils import Matrix, Vector

from visemo import VisemoError
from visemo.dialogue.cutting import Shot

from ..character.kind import kind_of
from ..character.parts import characters
from ..settings import Character
from .sets import add_set
from .troupe import faced, is_seen

OFF_EYELINE, FACING, NOTICED = map(math.radians, (32, 65, 78))
# Metres across the picture's short side, and of the camera from the face, at an adult's size.
SINGLE, OVER_SHOULDER, CLOSE = 0.42, 0.54, 1.05
BULK = 0.12  # metres from the middle of a head to its side
BEHIND = 1.6  # metres from the listener's eyes
SHOULDER_AT, LEAST_APART = 0.42, 0.55  # from the speaker: of the picture's width; of its height
EYES_AT, LEAD_ROOM = 0.62, 0.11  # shares of the picture: up from its foot, and before the face
UP = Vector((0, 0, 1))


class Face(NamedTuple):
    place: Vector
    ahead: Vector  # level
    size: float
    is_flat: bool


class Framed(NamedTuple):
    place: Vector
    target: Vector  # the middle of the picture
    field: float  # metres across its short side there


def _level(vector: Vector) -> Vector:
    return Vector((vector.x, vector.y, 0)).normalized()


def _left_of(way: Vector) -> Vector:
    return Vector((-way.y, way.x, 0)).normalized()


def _face_of(character: Character) -> Face:
    face = faced(character)
    ahead = _level(face.to_quaternion() @ Vector((0, -1, 0)))
    return Face(
        face.translation.copy(), ahead, face.to_scale().x, kind_of(character).shading != "lit"
    )


class Stage:
    """Who stands where. Angles are from the audience's side of the line, to its right."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.seen = scene, list(filter(is_seen, characters(scene)))
        if not self.seen:
            raise VisemoError("The scene has no character to be seen")
        self.faces = {each.name: _face_of(each) for each in self.seen}
        everyone = list(self.faces.values())
        self.aspect = scene.render.resolution_x / scene.render.resolution_y
        self.middle = sum((each.place for each in everyone), Vector()) / len(everyone)
        line = max(
            (a.place - b.place for a in everyone for b in everyone), key=lambda v: v.xy.length
        )
        front = _left_of(line) if line.xy.length > 1e-3 else everyone[0].ahead
        # Of people who face each other, it is the side that the animator's camera is on.
        viewer = (
            scene.camera.matrix_world.translation - self.middle
            if scene.camera
            else Vector((0.01, -1, 0))
        )
        favoured = sum((each.ahead for each in everyone), 0.1 * _level(viewer))
        self.front = front if front.dot(favoured) >= 0 else -front
        self.right = _left_of(self.front)

    def _angle(self, way: Vector) -> float:
        return math.atan2(way.dot(self.right), way.dot(self.front))

    def _framed(self, face: Face, place: Vector, field: float, towards: float) -> Framed:
        """Put the eyes high, with room on the side, from -1 to 1, that they look `towards`."""
        height, width = field * max(1 / self.aspect, 1), field * max(self.aspect, 1)
        across = (
            _left_of(place - face.place)
            * towards
            * min(LEAD_ROOM * width, (width - 0.7 * field) / 2)
        )
        return Framed(place, face.place + across - UP * (EYES_AT - 0.5) * height, field)

    def wide(self) -> Framed:
        size = max(each.size for each in self.faces.values())
        offsets = [each.place - self.middle for each in self.faces.values()]
        across, up = (np.array([each.dot(axis) for each in offsets]) for axis in (self.right, UP))
        width, height = np.ptp(across) + 0.6 * size, np.ptp(up) + 0.7 * size
        field = max(width / max(self.aspect, 1), height * min(self.aspect, 1))
        nearest = max(each.dot(self.front) for each in offsets)
        target = (
            self.middle + self.right * (np.ptp(across) / 2 + across.min()) + self.front * nearest
        )
        target += UP * (np.ptp(up) / 2 + up.min() - 0.03 * size)
        return Framed(
            target + self.front * 1.5 * max(width, field) + UP * 0.15 * size, target, field
        )

    def single(self, name: str, other: str) -> Framed:
        """From a little off the eyeline. One who does not face the other is seen from the front."""
        face = self.faces[name]
        way = _level(self.faces[other].place - face.place) if other else -face.ahead
        angle, towards = self._angle(face.ahead), 0.0
        if not face.is_flat and way.angle(face.ahead, math.pi) < NOTICED:
            towards = math.copysign(1, self._angle(way))
            angle = towards * max(abs(self._angle(way)) - OFF_EYELINE, 0)
        angle = float(np.clip(angle, -NOTICED, NOTICED))
        way = self.front * math.cos(angle) + self.right * math.sin(angle)
        return self._framed(face, face.place + way * CLOSE * face.size, SINGLE * face.size, towards)

    def over_shoulder(self, name: str, other: str) -> Framed | None:
        face, near = self.faces[name], self.faces[other]
        way, field = _level(apart := near.place - face.place), OVER_SHOULDER * face.size
        if face.is_flat or near.is_flat or way.angle(face.ahead, math.pi) > FACING:
            return None
        towards, behind = math.copysign(1, self._angle(way)), BEHIND * near.size
        # So far aside that the listener is seen at the picture's edge.
        aside = max(SHOULDER_AT * self.aspect, LEAST_APART) * field * behind / apart.length
        place = near.place + way * behind - _left_of(way) * towards * aside
        framed = self._framed(face, place, field, towards)
        others = (each for each in self.faces.values() if each is not face and each is not near)
        is_blocked = any(self._is_in_the_way(each, framed) for each in others)
        return None if is_blocked or self._is_hidden(face, place) else framed

    def _is_hidden(self, face: Face, place: Vector) -> bool:
        """Tell whether something, such as a wall or an arm, is between a camera and a face."""
        view, graph = face.place - place, bpy.context.evaluated_depsgraph_get()
        reach = view.length - 3 * BULK * face.size
        return bool(self.scene.ray_cast(graph, place, view.normalized(), distance=reach)[0])

    def _is_in_the_way(self, face: Face, framed: Framed) -> bool:
        view, own = framed.target - framed.place, face.place - framed.place
        share = own.dot(view) / view.length_squared
        half = framed.field * max(self.aspect, 1) / 2 * share + BULK * face.size
        return 0 < share < 0.8 and abs(own.dot(_left_of(view))) < half

    def dress(self) -> None:
        turn = Matrix.Rotation(math.atan2(self.front.x, -self.front.y), 3, "Z")
        size = max(each.size for each in self.faces.values())
        reach = (self.wide().place - self.middle).length / size
        add_set(self.scene, Matrix.LocRotScale(self.middle, turn, [size] * 3), self.seen, reach)

    def framed(self, shot: Shot) -> Framed | None:
        if shot.is_over:
            return self.over_shoulder(shot.of, shot.to)
        return self.single(shot.of, shot.to) if shot.of else self.wide()
