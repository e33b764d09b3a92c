"""Asks who plays each name."""

from collections.abc import Collection, Mapping

from bpy.types import Context, Object, PropertyGroup

from visemo import VisemoError
from visemo.dialogue.casting import NATURAL, of_names, with_heads
from visemo.speech.scratch_voice import VARIANTS

from ..character.casting import can_act
from ..character.parts import root_of
from ..props import BoolProperty, CollectionProperty, HasProperties, StringProperty
from ..settings import Character
from ..studio.troupe import add_players, guessed_cast, players, seed_of_head
from .active import refuse_locked, selected_root
from .base import UNSAVED, Operator, OperatorResult
from .new_characters import select_as_character


class VisemoSpeaker(HasProperties, PropertyGroup):
    bl_idname = "VisemoSpeaker"
    character = StringProperty(name="Character", description="Leave empty for a new built-in head")
    use = BoolProperty(name="Import", default=True)


class VisemoRole(HasProperties, PropertyGroup):
    bl_idname = "VisemoRole"
    character = StringProperty(name="Character", description="Leave empty for a new built-in head")
    voice = StringProperty(
        name="Voice",
        description="For speeches that have no recording. It may name one of Piper's, or its .onnx",
        search=lambda _speaker, _context, _text: [NATURAL, *VARIANTS],
    )


def chosen_root(context: Context, speaker: VisemoSpeaker | VisemoRole) -> Object | None:
    chosen: Object | None = context.scene.objects.get(speaker.character)
    if speaker.character and not (chosen and can_act(root_of(chosen))):
        raise VisemoError(f"{speaker.character!r} has no shape keys, bones or layers")
    return chosen and root_of(chosen)


class CastingOperator(Operator):
    """From a button it asks, unless every name has been cast before. A script gets the guesses."""

    speakers = CollectionProperty(type=VisemoRole, options=UNSAVED)

    def guess(self, context: Context, names: list[str], takes_anyone: bool = False) -> None:
        """Add a row for each name that the caller has not given."""
        given = {each.name.casefold(): each for each in self.speakers}
        taken = {each.character for each in self.speakers}
        for name in (name for name in names if name.casefold() in given):
            given.pop(name.casefold()).name = name
        for each in given.values():
            raise VisemoError(f"Nobody is called {each.name!r}; the names are {', '.join(names)}")
        rest = [name for name in names if name not in self.speakers]
        guesses = guessed_cast(context.scene, rest, selected_root(context), taken, takes_anyone)
        for name in rest:
            speaker = self.speakers.add()
            speaker.name, speaker.character = name, getattr(guesses.get(name), "name", "")

    def is_known(self, context: Context) -> bool:
        return len(players(context.scene, self.speakers.keys())) == len(self.speakers)

    def ask(self, context: Context) -> OperatorResult:
        return context.window_manager.invoke_props_dialog(self, width=420, title="Who Is Who?")

    def draw_cast(self, context: Context, has_voices: bool) -> None:
        for speaker in self.speakers:
            row = self.layout.split(factor=0.25)
            row.label(text=speaker.name, translate=False)
            row = row.split(factor=0.55 if has_voices else 1)
            row.prop_search(speaker, "character", context.scene, "objects", text="")
            if has_voices:
                row.prop(speaker, "voice", text="", icon="SPEAKER", placeholder="Scratch voice")
        self.layout.label(text="Anyone with no character gets a built-in head.", icon="INFO")

    def chosen(self, context: Context) -> dict[str, Object | None]:
        cast = {each.name: chosen_root(context, each) for each in self.speakers}
        for root in cast.values():
            refuse_locked(root)
        return cast

    def faces(self, context: Context, remembered: Mapping[str, str] = {}) -> dict[str, str]:
        """Return the face that each name gets which has no character."""
        names = [name for name, root in self.chosen(context).items() if not root]
        taken = (seed for seed in map(seed_of_head, context.scene.objects) if seed is not None)
        return with_heads(names, of_names(remembered, names), taken)

    def bring_in(
        self, context: Context, faces: Mapping[str, str], unseen: Collection[str] = ()
    ) -> dict[str, Character]:
        active = selected_root(context)
        cast = add_players(context, self.chosen(context), faces, unseen)
        shown = [each for each in cast.values() if each.visible_get()]
        if shown:
            select_as_character(context, active if active in shown else shown[0])
        return cast
