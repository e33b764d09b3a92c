"""The animator's face controls. They add to the performance, which their influence takes away."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..performance.arkit import region_of
from ..performance.curves import Performance, named, stacked
from ..performance.parameters import FAPS, SIDED_UNITS, both_sides
from ..performance.visemes import inventory
from ..presets import Table, matrix, preset
from .takes import mouth_of

INFLUENCE = "influence"
# A mouth control at 1 over this shows as its own viseme, on a face that has only those.
OWN_SHAPE = 4


class Controls(NamedTuple):
    helps: dict[str, str]  # by control
    travel: Array  # (controls, FAPS), the part that counts as speech
    above: Array  # (controls, FAPS) at 1
    below: Array  # at -1
    regions: tuple[str, ...]
    region_faps: Array  # (regions, FAPS) zeros and ones
    region_units: Array  # (regions, SIDED_UNITS)


@preset("pose")
def controls(table: Table) -> Controls:
    specs, regions, known = table["controls"].values(), table["regions"].values(), inventory()
    travels = (each.get("travel", {}) for each in specs)
    millimetres = matrix(travels, known.articulators, "articulator")
    above = matrix((each.get("faps", {}) for each in specs), FAPS, "FAP")
    below = matrix((each.get("below", {}) for each in specs), FAPS, "FAP")
    return Controls(
        helps={name: spec["help"] for name, spec in table["controls"].items()},
        travel=millimetres @ known.faps_per_millimetre,
        above=above,
        below=np.where(below.any(1, keepdims=True), below, -above),
        regions=tuple(table["regions"]),
        region_faps=np.array([np.isin(FAPS, each["faps"]) for each in regions], np.float32),
        region_units=np.array(
            [np.isin(SIDED_UNITS, both_sides(*each["units"])) for each in regions], np.float32
        ),
    )


def spares(region: str) -> str:
    """The name of the switch that keeps the influence off a region."""
    return f"spare_{region}"


def posed(performance: Performance, pose: Mapping[str, Array]) -> Performance:
    known, frames = controls(), performance.frames
    if not any(curve.any() for curve in pose.values()):
        return performance
    levels = stacked(pose, known.helps, frames)
    spared = stacked(pose, list(map(spares, known.regions)), frames)
    taken = stacked(pose, [INFLUENCE], frames) * (1 - spared)  # (N, regions)
    of_mouth, left = taken[:, known.regions.index("mouth")], 1 - taken @ known.region_faps
    expression = stacked(performance.expression, FAPS, frames)
    speech = (stacked(performance.faps, FAPS, frames) - expression) * left + levels @ known.travel
    expression = expression * left + levels.clip(0) @ known.above
    expression = expression - levels.clip(None, 0) @ known.below
    units_left = 1 - taken @ known.region_units
    units = stacked(performance.action_units, SIDED_UNITS, frames) * units_left
    visemes = stacked(performance.visemes, inventory().names, frames)
    moved = OWN_SHAPE * np.abs(levels) @ known.travel.any(1)
    share = np.maximum(of_mouth, moved.clip(0, 1))
    visemes += (mouth_of(speech).visemes - visemes) * share[:, None]
    # A face's own shape for an emotion covers every region, so it goes with any of them.
    felt = 1 - taken[:, [name != "gaze" for name in known.regions]].max(1)
    return replace(
        performance,
        visemes=named(inventory().names, visemes),
        faps=named(FAPS, speech + expression),
        expression=named(FAPS, expression),
        action_units=named(SIDED_UNITS, units),
        emotions={name: curve * felt for name, curve in performance.emotions.items()},
        pad={name: curve * felt for name, curve in performance.pad.items()},
        felt={name: curve * felt for name, curve in performance.felt.items()},
        nuances={
            name: curve * (1 - taken[:, known.regions.index(region_of(name))])
            for name, curve in performance.nuances.items()
        },
    )
