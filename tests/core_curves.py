"""What the core makes of a line, to hold the add-on's keys against. No tuning outdates it."""

from fractions import Fraction

import bpy
import numpy as np
import pytest

import visemo
from scenes import played
from support import HELLO
from visemo.acting.performer import perform_timeline
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.faces.rigs.sources import Sources, parse_source
from visemo.performance.arkit import SHAPES
from visemo_blender.character.keys.bake import WEIGHT_TOLERANCE

TOLERANCE = WEIGHT_TOLERANCE + 0.002  # a stored line's loudness is rounded too
FRAMES = np.arange(400)


def cue(line=HELLO, frame=1, fps=24, **fields):
    return Cue(visemo.read_speech(line), frame / fps, **fields)


def acted(*cues, fps=24, style=None, gestures=(), **layers):
    """The performance of FRAMES. Each layer of a `Direction` has numbers, or curves over FRAMES."""

    def curves(dials):
        return {name: np.broadcast_to(dials[name], FRAMES.shape).astype(float) for name in dials}

    direction = Direction(**{name: curves(dials) for name, dials in layers.items()})
    dials = style_from(style or {}, FRAMES / fps)
    timeline = Timeline(cues, direction, dials, Fraction(fps), len(FRAMES), gestures=gestures)
    return perform_timeline(timeline)


def wanted(performance, *sources, frames=range(1, 96)):
    """(frames, sources), for sources that share a mesh and are spelt as in a mapping's rows."""
    return Sources(performance).blended(list(map(parse_source, sources))).T[list(frames)]


def assert_acts(performance, mesh="Face", frames=range(1, 96), **sources):
    """The named shape keys play their sources. With none named, each ARKit shape plays itself."""
    keys = bpy.data.objects[mesh].data.shape_keys.key_blocks
    sources = sources or {name: name for name in SHAPES if name in keys}
    curves = wanted(performance, *sources.values(), frames=frames).clip(0, 1)
    assert curves.max() > 10 * TOLERANCE, "a face at rest would pass"
    found = played(lambda: [keys[name].value for name in sources], frames)
    for name, own, curve in zip(sources, found.T, curves.T, strict=True):
        assert own == pytest.approx(curve, abs=TOLERANCE), name
