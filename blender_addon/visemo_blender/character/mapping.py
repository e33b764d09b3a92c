"""Fills a character's mapping table."""

from typing import cast

import bpy
from bpy.types import Object

from visemo.errors import listed, warn
from visemo.faces.rigs.vocabularies import vocabularies

from ..settings import Character
from .appearance import is_flat
from .assigning import show_objects, with_assigned
from .finding.drawings import Known
from .finding.drivers import with_controls
from .finding.named_bones import flattened, lost_turn_rows, posture_rows
from .finding.pose_actions import poses_of
from .finding.probe import Steps, finished
from .finding.search import find_rows
from .finding.unnamed_drawings import with_guesses
from .keys.bake import release
from .keys.slot_tracks import Slots
from .kind import kind_of
from .parts import armature_of, is_character, leave_edit_mode, owners_of
from .rows import replace_rows, row_from, store_row
from .skeleton import measure_axes

# Version 2 has the measured head, slots, and the details of drawings and of VRM binds.
FORMAT_VERSION = 2


def _mute_rival_keys(character: Character) -> None:
    curves = [curve for curve in Slots.of(character).rival_keys() if not curve.id_data.library]
    for curve in curves:
        curve.mute = True
    if actions := sorted({curve.id_data.name for curve in curves}):
        warn(f"{character.name}: its drawings had keys, which are now muted in {listed(actions)}")


def matching(character: Character, preset: Known | None = None) -> Steps[None]:
    """Replace the mapping. If the steps are closed before their end, nothing has changed."""
    leave_edit_mode()
    before, head = owners_of(character), character.visemo.head
    drawings = (row for row in character.visemo.mapping if row.kind == "drawing")
    assigned = [row for row in map(row_from, drawings) if row.is_assigned and not preset]
    character.visemo.head = ""
    try:
        if armature_of(character):
            measure_axes(character)
        with poses_of(character) as poses:
            rows = yield from find_rows(character, preset or vocabularies(), poses, not preset)
            rows = with_assigned(rows, assigned)
            character.visemo.version = FORMAT_VERSION
            replace_rows(character, rows)
    except BaseException:
        character.visemo.head = head
        raise
    rows = with_guesses(character, rows)
    rows += lost_turn_rows(character, rows)
    rows += posture_rows(rows)
    rows = list(map(flattened, rows)) if is_flat(character) else rows
    replace_rows(character, sorted(rows, key=lambda row: not (row.source or row.slot)))
    for owner in set(before) - set(owners_of(character)):
        release(owner)
    show_objects(rows)
    _mute_rival_keys(character)


def match(character: Character, preset: Known | None = None) -> None:
    finished(matching(character, preset))


def find_controls(character: Character) -> None:
    """Find the controls of shape keys that have gained a driver or a source since matching."""
    stored = character.visemo.mapping
    rows = with_controls(character, list(map(row_from, stored)))
    for each, row in zip(stored, rows, strict=True):
        if row.is_driven:
            store_row(each, row)


def make_character(root: Object) -> None:
    settings = cast(Character, root).visemo
    if not settings.version:
        settings.version = FORMAT_VERSION
        # Or two characters would blink together.
        settings.seed = sum(map(is_character, bpy.data.objects)) - 1
    if kind_of(root).has_mapping and not any(row.source for row in settings.mapping):
        match(settings.id_data)
