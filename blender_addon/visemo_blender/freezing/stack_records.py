"""How each owner's animation was stacked before a freeze, as kept in the character's settings.

They point at objects and actions, so they outlast renaming and keep those actions in the file.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..character.linked import clear_list
from ..character.nla import all_strips_of, our_strip
from ..character.parts import objects_of
from ..compat import choose_slot, slot_handle


def _labelled_tracks(animation: Any) -> Iterator[tuple[str, Any]]:
    """Tracks may share a name, so those that do are counted."""
    seen = Counter[str]()
    for track in animation.nla_tracks:
        seen[track.name] += 1
        yield f"{track.name} {seen[track.name]}", track


class Stack(NamedTuple):
    """But for the action, it is stored as JSON: these names are a file format."""

    action: Any  # the animator's active one
    slot: int
    blend: str
    extrapolation: str
    influence: float
    strips: int  # how many also played that action
    hidden: list[str]  # the tracks that the freeze muted
    performs: bool  # else it had only the body's animation
    token: str  # of the freeze
    pushed: str = ""  # the name of the strip that the freeze made of the action, if it made one

    @classmethod
    def of(cls, owner: Any, hidden: Sequence[Any], token: str) -> "Stack":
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

    def pushed_strip(self, owner: Any) -> tuple[Any, Any] | None:
        """With its track. If it was renamed, it is the one above those that were there before."""
        if not (self.action and self.pushed):
            return None
        playing = [
            (track, each) for track, each in all_strips_of(owner) if each.action == self.action
        ]
        named = [(track, each) for track, each in playing if each.name == self.pushed]
        return next(iter(named or playing[self.strips :]), None)

    def apply_to(self, animation: Any) -> None:
        if self.action:
            animation.action = self.action
            choose_slot(animation, self.slot)
        animation.action_blend_type, animation.action_influence = self.blend, self.influence
        animation.action_extrapolation = self.extrapolation
        for label, track in _labelled_tracks(animation):
            if label in self.hidden:
                track.mute = False


def _owners_within(part: Any) -> Iterator[tuple[str, Any]]:
    """A pointer to the owner itself would not do: an override's data is replaced on a resync."""
    yield "object", part
    yield "data", part.data
    yield "shape_keys", getattr(part.data, "shape_keys", None)
    for index, slot in enumerate(part.material_slots):
        yield f"material {index}", slot.material and slot.material.node_tree


def remember_stack(character: Any, owner: Any, stack: Stack) -> None:
    places = (
        (part, within)
        for part in objects_of(character)
        for within, each in _owners_within(part)
        if each == owner
    )
    part, within = next(places, (owner, ""))
    record = character.visemo.stacks.add()
    # An object that pointed at itself could never be deleted.
    record.is_root, record.target = part == character, None if part == character else part
    record.within, record.action = within, stack.action
    record.details = json.dumps(stack._replace(action=None)._asdict())


def _owner_of(record: Any) -> Any:
    target = record.id_data if record.is_root else record.target
    owner = dict(_owners_within(target)).get(record.within) if target and record.within else target
    return owner if owner and not owner.library else None


def remembered_stacks(character: Any) -> list[tuple[Any, Stack]]:
    """Each with its owner, or None if that is gone."""
    return [
        (_owner_of(record), Stack(**json.loads(record.details) | {"action": record.action}))
        for record in character.visemo.stacks
    ]


def forget_stacks(character: Any) -> None:
    clear_list(character.visemo, "stacks")
