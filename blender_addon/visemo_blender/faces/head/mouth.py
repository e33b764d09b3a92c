"""Teeth, gums and tongue. They darken with depth, as Workbench casts no shadow in the mouth."""

from collections.abc import Sequence

import numpy as np

from visemo.arrays import Array, ease

from ..materials import rgb
from .figure import Figure
from .geometry import Mesh, floats, join, sheets, subdivide, unit, vectors
from .part import POSES, Part, mix

# From the centre line back: each crown's width, height and thickness, and how pointed it is.
UPPER_TEETH = [(7.8, 9.5, 5, 0), (6.2, 8.7, 5, 0.1), (6.7, 9.5, 6.5, 0.25), (6.4, 8, 8, 0.2)]
LOWER_TEETH = [(5.2, 9, 4.5, 0), (5.6, 9, 4.5, 0), (6.4, 10, 6, 0.5), (6.6, 8, 7, 0.4)]
BACK_TEETH = [(6.4, 7.5, 8, 0.3), (9.5, 7, 10, 0.1), (9, 6.5, 10, 0.1)]
UPPER_BITE, LOWER_BITE = (0, 7.2, -2.9), (0, 10.3, -2.2)  # the front edges, from the lips
DARK = rgb("#1c0709")
DEPTH = 45  # behind the lips, where all is dark


def _arch(distance: Array, half_width: float) -> tuple[Array, Array]:
    """Points at signed distances along the dental arch from its front, and their tangents."""
    angle = np.linspace(-1.7, 1.7, 201)
    curve = vectors(half_width * np.sin(angle), 36 * (1 - np.cos(angle)), 0)
    tangents = np.gradient(curve, axis=0)
    lengths = np.cumsum(np.linalg.norm(tangents, axis=1))
    index = np.interp(distance, lengths - lengths[100], np.arange(201)).round().astype(int)
    return curve[index], unit(tangents[index])


def _row(teeth: Sequence[Sequence[float]], half_width: float, up: int) -> Mesh:
    """A row whose front edges are at the origin and whose roots point `up`."""
    sizes = np.array([*teeth[::-1], *teeth])
    width, height, thickness, point = sizes.T[:, :, None, None]
    centres, tangents = _arch(
        np.cumsum(sizes[:, 0]) - (sizes[:, 0] + sizes[:, 0].sum()) / 2, half_width
    )
    rise = np.array([0, 0.01, 0.05, 0.14, 0.35, 0.65, 1, 1.2])[:, None]
    girth = np.array([0.01, 0.72, 0.92, 1, 1.03, 0.98, 0.8, 0.7])[:, None]
    around = np.linspace(0, 2 * np.pi, 17) * up
    squarish = [np.sign(c) * np.abs(c) ** 0.6 for c in (np.sin(around), np.cos(around))]
    sideways = -squarish[0] * width / 2 * girth * (1 - 0.6 * point * ease(rise, 0.35, 0))
    inward = squarish[1] * thickness / 2 * girth * (0.35 + 0.65 * ease(rise, 0, 0.7) ** 0.7)
    # The upper row climbs toward the back, as a smile does, and the lower row follows it.
    climb = 0.07 * centres[:, 1, None, None] + 0.5 * (width < 6.5) * (up > 0)
    tangents = tangents[:, None, None]
    crowns = centres[:, None, None] + sideways[..., None] * tangents
    crowns += (inward + thickness * 0.35)[..., None] * np.cross([0, 0, 1], tangents)
    crowns[..., 2] += up * rise * height + climb
    enamel = sheets(crowns[None, :, :, ::-1], vectors(0, 0.02 + 0.36 * rise))

    line, tangents = _arch(np.linspace(-0.5, 0.5, 41) * sizes[:, 0].sum(), half_width)
    section = np.array([(1.2, 7.2), (-0.5, 9), (-0.9, 12), (1, 19), (9, 19), (8, 8), (1.2, 7.2)])
    ridge = line[:, None] + section[:, :1] * np.cross([0, 0, 1], tangents)[:, None]
    ridge[..., 2] += up * section[:, 1] + 0.03 * line[:, 1:2]
    return join(enamel, sheets(ridge[None, None, :, ::up], np.array([0, 0.9])))


def shaded_by_depth(mesh: Mesh, lip_line: Array) -> Mesh:
    depth = (mesh.rest[mesh.quads][..., 1] - lip_line[1]) / DEPTH
    return mesh._replace(uvs=vectors(np.clip(depth, 0.02, 0.98), mesh.uvs[..., 1]))


def fade(colours: Array, start: float, end: float) -> Array:
    return mix(colours[:, None], DARK, ease(np.linspace(0, 1, 32), start, end)[None] ** 0.8)


def rows_of_teeth() -> tuple[Mesh, Mesh]:
    """The upper and the lower row of teeth, behind lips that meet at the origin."""
    upper = _row([*UPPER_TEETH, *BACK_TEETH], 28, 1)
    lower = _row([*LOWER_TEETH, *BACK_TEETH], 25.5, -1)
    return upper.moved(upper.poses + UPPER_BITE), lower.moved(lower.poses + LOWER_BITE)


def teeth_texture() -> Array:
    height = np.linspace(0, 1, 32)
    enamel = mix(rgb("#faf1e2"), rgb("#dccbb0"), ease(height, 0.1, 0.45))
    return fade(mix(enamel, rgb("#b9605f"), ease(height, 0.55, 0.6)), 0.18, 0.95)


def teeth(figure: Figure) -> Part:
    upper, lower = rows_of_teeth()
    jaw = figure.lower_jaw
    motion = np.linalg.pinv(np.insert(jaw.rest, 3, 1, 1).astype(float)) @ (jaw.poses - jaw.rest)
    lower_rest = lower.rest + figure.lip_line
    upper_rest: Array = upper.rest + figure.lip_line
    upper_poses = upper_rest[None].repeat(len(POSES), 0)
    # Rounded lips leave the teeth in shadow. Workbench draws none, so they retreat instead.
    upper_poses[POSES.index("mouthPucker"), :, 2] += 3.5
    lower_poses = lower_rest + np.insert(lower_rest, 3, 1, 1) @ motion
    mesh = join(upper.moved(upper_poses), lower.moved(lower_poses))
    return Part("Teeth", shaded_by_depth(mesh, figure.lip_line), teeth_texture(), 0.3)


def tongue(figure: Figure) -> Part:
    mesh = subdivide(figure.tongue)
    tip = ease(mesh.rest[:, 1] - figure.lip_line[1], 45, 12)
    mesh.poses[..., 2] -= 5
    for name, shift in {"tongueUp": (0, -8, 12), "tongueOut": (0, 3, 5)}.items():
        mesh.poses[POSES.index(name)] += tip[:, None] * floats(*shift)
    texture = fade(rgb("#b5555a")[None], 0.25, 0.75)
    return Part("Tongue", shaded_by_depth(mesh, figure.lip_line), texture, 0.45)
