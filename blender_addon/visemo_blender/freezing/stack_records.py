"""How each owner's animation was stacked before a freeze, as kept in the character's settings.

They point at objects and actions, so they outlast renaming and keep those actions in the file.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from bpy.types import Action, AnimData, NlaStrip, NlaTrack

from ..character.nla import all_strips_of, our_strip
from ..character.parts import objects_of
from ..character.rows import block_at, by_object
from ..compat import Animated, choose_slot, slot_handle
from ..settings import Character


def _labelled_tracks(animation: AnimData) -> Iterator[tuple[str, NlaTrack]]:
    """Tracks may share a name, so those that do are counted."""
    seen = Counter[str]()
    for track in animation.nla_tracks:
        seen[track.name] += 1
        yield f"{track.name} {seen[track.name]}", track


class Stack(NamedTuple):
    """An owner's layers. All but the action is stored as JSON, so these names are a file format."""

    action: Action | None  # the animator's active one
    slot: int
    blend: Literal["REPLACE", "COMBINE", "ADD", "SUBTRACT", "MULTIPLY"]
    extrapolation: Literal["NOTHING", "HOLD", "HOLD_FORWARD"]
    influence: float
    strips: int  # how many also played that action
    hidden: list[str]  # the tracks that the freeze muted
    performs: bool  # else it had only the body's animation
    token: str  # of the freeze
    pushed: str = ""  # the name of the strip that the freeze made of the action, if it made one

    @classmethod
    def of(cls, owner: Animated, hidden: Sequence[NlaTrack], token: str) -> "Stack":
        animation = owner.animation_data
        return cls(
            action=animation.action,
            slot=slot_handle(animation),
            blend=animation.action_blend_type,
            extrapolation=animation.action_extrapolation,
            influence=animation.action_influence,
            strips=sum(strip.action == animation.action for _, strip in all_strips_of(owner)),
            hidden=[label for label, track in _labelled_tracks(animation) if track in hidden],
            performs=bool(our_strip(owner)),
            token=token,
        )

    def pushed_strip(self, owner: Animated) -> tuple[NlaTrack, NlaStrip] | None:
        """Find the strip and its track. If renamed, it is the one above those that were there."""
        if not (self.action and self.pushed):
            return None
        playing = [each for each in all_strips_of(owner) if each[1].action == self.action]
        named = [(track, strip) for track, strip in playing if strip.name == self.pushed]
        return next(iter(named or playing[self.strips :]), None)

    def apply_to(self, animation: AnimData) -> None:
        if self.action:
            animation.action = self.action
            choose_slot(animation, self.slot)
        animation.action_blend_type, animation.action_influence = self.blend, self.influence
        animation.action_extrapolation = self.extrapolation
        for label, track in _labelled_tracks(animation):
            if label in self.hidden:
                track.mute = False


def remember_stack(character: Character, owner: Animated, stack: Stack) -> None:
    part, within = by_object(owner, objects_of(character))
    record = character.visemo.stacks.add()
    # An object that pointed at itself could never be deleted.
    record.is_root, record.target = part == character, None if part == character else part
    record.within, record.action = within, stack.action
    record.details = json.dumps(stack._replace(action=None)._asdict())


def remembered_stacks(character: Character) -> Iterator[tuple[Animated | None, Stack]]:
    for record in character.visemo.stacks:
        owner = block_at(character if record.is_root else record.target, record.within)
        stack = Stack(**json.loads(record.details) | {"action": record.action})
        yield owner if owner and not owner.library else None, stack
