"""Hands a role to another character, with its speeches and its direction."""

from collections.abc import Mapping, Sequence

import numpy as np
from bpy.types import Scene

from visemo.errors import warn
from visemo.speech import line_edits
from visemo.speech.edits.carrying import joined

from ..character.linked import remove_item
from ..character.parts import characters
from ..compat import curves_of
from ..gaze.targets import FIRST_TARGET, key_look, keyed_looks, number_for, stored_target
from ..settings import Character, Line
from ..timeline.dial_keys import own_curve, set_keys
from ..timeline.dials import LOOK, PREFIX
from ..timeline.lines import copy_line
from ..timeline.speeches import record_of

ALWAYS = -np.inf, np.inf


def _hand_over_keys(scene: Scene, heirs: Mapping[Character, Character]) -> None:
    """All are read before any is written, as two may swap."""
    dials, looks = [], []
    for giver, heir in heirs.items():
        own = [e for e in curves_of(giver.animation_data) if e.data_path.startswith(PREFIX)]
        for curve in (each for each in own if each.data_path != LOOK and not each.is_empty):
            keys = {key.co.x: key.co.y for key in curve.keyframe_points}
            ways = {key.co.x: str(key.interpolation) for key in curve.keyframe_points}
            dials.append((giver, heir, curve.data_path, keys, ways))
        looks += [(heir, stored_target(giver, e[0]), *e) for e in keyed_looks(giver)]
    for giver in heirs:
        for path in [LOOK, *(path for own, _, path, *_ in dials if own == giver)]:
            set_keys(giver, path, {0: 0}, ALWAYS)
            group, _, name = path.rpartition(".")
            giver.path_resolve(group).property_unset(name)  # not every dial rests at 0
    for _, heir, path, keys, ways in dials:
        if own_curve(heir, path):
            warn(f"{heir.name}: the role's keys of {path.rpartition('.')[2]} are over its own")
        set_keys(heir, path, keys, (min(keys), max(keys)), ways)
    for heir, target, number, first, last in looks:
        if target or number < FIRST_TARGET:
            key_look(scene, heir, number_for(heir, target) if target else number, first, last)
    for look in (look for each in characters(scene) for look in each.visemo.look_targets):
        look.target = heirs.get(look.target, look.target)  # type: ignore[call-overload]


def _hand_over_gestures(heirs: Mapping[Character, Character]) -> None:
    """Those that fall in no line are the character's own."""
    given = [(heir, line_edits.loads(giver.visemo.gestures)) for giver, heir in heirs.items()]
    for giver in heirs:
        giver.visemo.gestures = ""
    for heir, edits in given:
        heir.visemo.gestures = line_edits.dumps(
            joined(line_edits.loads(heir.visemo.gestures), edits)
        )


def recast(scene: Scene, olds: Sequence[Line], cast: Mapping[str, Character]) -> bool:
    """Move the speeches of each name that has a new player, and tell whether any has."""
    players = {name.casefold(): each for name, each in cast.items()}
    places = [
        (line.id_data, list(line.id_data.visemo.lines).index(line), heir)
        for line in olds
        if (heir := players.get(record_of(line).written.speaker.casefold(), line.id_data))
        != line.id_data
    ]
    heirs = {giver: heir for giver, _, heir in places}
    for giver in list(heirs):
        if sum(own == giver and heir == heirs[giver] for own, _, heir in places) < len(
            giver.visemo.lines
        ):
            warn(f"{giver.name} has other lines too, so it keeps all its keys")
            del heirs[giver]
        elif giver not in cast.values():
            warn(f"{giver.name} has no part any more; delete it, and press Coverage")
    for giver, at, heir in places:
        copy_line(giver.visemo.lines[at], heir)
    for giver, at, _ in sorted(places, key=lambda place: -place[1]):
        giver.visemo.lines[at].show_words = False
        remove_item(giver.visemo, "lines", at)
        giver.visemo.active_line = 0
    _hand_over_keys(scene, heirs)
    _hand_over_gestures(heirs)
    return bool(places)
