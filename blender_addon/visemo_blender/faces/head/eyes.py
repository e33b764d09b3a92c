"""Eyeballs with painted irises. They turn with the ARKit gaze shapes."""

import numpy as np
from mathutils import Matrix

from visemo.arrays import Array, blur, ease

from ..materials import rgb
from .figure import Figure
from .geometry import Mesh, join, sheets, vectors
from .part import POSES, Part, mix
from .person import Person

IRIS_RADIUS = 7.7
PUPIL_RADIUS = 3.2
TEXTURE_SIZE = 384
# The axis and the turn in degrees of each gaze shape, for the left eye.
TURNS = {"Up": ("X", -25), "Down": ("X", 25), "In": ("Z", -30), "Out": ("Z", 30)}


def _eyeball(figure: Figure, side: str) -> Mesh:
    sign = 1 if side == "Left" else -1
    polar, around = np.meshgrid(
        np.pi * np.linspace(0.002, 0.93, 24) ** 1.4, np.linspace(0, 2 * np.pi, 41), indexing="ij"
    )
    x, z = np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around)
    ball = figure.eye.radius * vectors(x, -np.cos(polar), z)
    poses = np.repeat(ball[None], len(POSES), 0)
    for direction, (axis, degrees) in TURNS.items():
        turn = Matrix.Rotation(np.radians(degrees * (sign if axis == "Z" else 1)), 3, axis)  # type: ignore[arg-type]
        poses[POSES.index(f"eyeLook{direction}{side}")] = ball @ np.array(turn).T
    poses += figure.eye.centre * [sign, 1, 1]
    return sheets(poses[:, None], 0.5 + 0.495 * vectors(x, z))


def _texture(radius: float, colour: Array, random: np.random.Generator) -> Array:
    z, x = radius * np.mgrid[-1 : 1 : TEXTURE_SIZE * 1j, -1 : 1 : TEXTURE_SIZE * 1j]
    distance, angle = np.hypot(x, z), np.arctan2(z, x)

    def fibres(count: int) -> Array:
        strengths = blur(random.normal(size=count), 0.6)
        return np.interp(angle, np.linspace(-np.pi, np.pi, count), strengths)

    amber = rgb("#a5793a") * min(1, 2.4 * colour.mean())
    iris = mix(colour, amber, 0.8 * ease(distance + 0.5 * fibres(40), 5.2, 3.2))
    # Light that enters from above gathers in the lower iris.
    iris *= (1 + 0.2 * fibres(220) - 0.35 * z / IRIS_RADIUS)[..., None]
    iris = mix(iris, colour * 0.2, ease(distance, IRIS_RADIUS - 1.5, IRIS_RADIUS - 0.2))
    iris = mix(iris, rgb("#050404"), ease(distance, PUPIL_RADIUS + 0.2, PUPIL_RADIUS - 0.2))
    white = mix(rgb("#f4efea"), rgb("#dfb0a6"), ease(np.abs(x), 9, 18))
    white = mix(white, rgb("#a39490"), 0.7 * ease(z, 0, 9))
    return mix(iris, white, ease(distance, IRIS_RADIUS - 0.2, IRIS_RADIUS + 0.35))


def eyes(figure: Figure, person: Person, random: np.random.Generator) -> Part:
    mesh = join(_eyeball(figure, "Left"), _eyeball(figure, "Right"))
    # The iris is painted for the plain head's eye, and shrinks with a smaller one.
    radius = figure.eye.radius * Person.eye_scale / person.eye_scale
    texture = _texture(radius, person.colours["iris"], random)
    return Part("Eyes", mesh, texture, 0.08, {"IOR": 1.6})
