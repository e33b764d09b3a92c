"""Choosing what a character looks at."""

from bpy.types import Context, Menu, Object, UILayout

from visemo import VisemoError
from visemo.errors import unknown_name
from visemo.speech.line_edits import LOOKS

from ...character.parts import characters, is_character, root_of
from ...gaze import targets
from ...gaze.eyes import remember_eyes
from ...gaze.motion import Target
from ...props import EnumProperty, IntProperty, StringProperty
from ...settings import Character
from ..active import shown_character
from ..base import DirectingOperator
from ..icons import Icon
from .gestures import are_playing, draw_gestures

NUMBERS = {"AUTOMATIC": targets.AUTOMATIC, "AHEAD": targets.AHEAD, "CAMERA": targets.CAMERA}
CHOICES: list[tuple[str, str, str, Icon, int]] = [
    ("AUTOMATIC", "Automatic", "At the Look At object, or else at whoever speaks", "COMMUNITY", 0),
    ("AHEAD", "Straight Ahead", "At nothing", "FORWARD", 1),
    ("CAMERA", "Camera", "At the scene's camera, through its cuts", "CAMERA_DATA", 2),
    ("OBJECT", "Selected Object", "At the other selected object", "OBJECT_DATA", 3),
]
SKIP_SAVE = {"SKIP_SAVE"}


def _selected(context: Context, character: Character) -> Object:
    selected = context.view_layer.objects.selected
    meant = {targets.target_for(each).object for each in selected} - {character}
    others = {each for each in meant if root_of(each) != character} or meant
    if len(others) != 1:
        raise VisemoError(f"Select one thing to look at, and then {character.name} with Shift")
    return others.pop()


class Look(DirectingOperator):
    """Key what the character looks at from this frame on"""

    bl_idname, bl_label = "visemo.look", "Look At"
    at = EnumProperty(name="At", items=CHOICES, default="OBJECT", options=SKIP_SAVE)
    target = StringProperty(name="Target", description="An object's name", options=SKIP_SAVE)
    bone = StringProperty(name="Bone", description="One of the target's", options=SKIP_SAVE)
    frame = IntProperty(
        name="Frame", description="The current one, if not given", options=SKIP_SAVE
    )

    def _target(self, context: Context, character: Character) -> Target:
        objects = context.scene.objects
        if self.target and self.target not in objects:
            raise unknown_name("object", self.target, objects.keys())
        target = objects[self.target] if self.target else _selected(context, character)
        if self.bone and self.bone not in targets.bone_names(target):
            raise VisemoError(f"{target.name} has no bone {self.bone!r}")
        if (chosen := targets.target_for(target, self.bone)) == Target(character):
            raise VisemoError(f"{character.name} cannot look at itself")
        return chosen

    def run(self, context: Context) -> list[Character]:
        scene, character = context.scene, shown_character(context)
        if self.at != "OBJECT" and (self.target or self.bone):
            raise VisemoError(f"A target or a bone goes with at='OBJECT', not {self.at!r}")
        if self.at == "CAMERA" and not targets.cameras_of(scene):
            raise VisemoError("The scene has no camera")
        chosen = self._target(context, character) if self.at == "OBJECT" else None
        for each in [character, chosen.object] if chosen else [character]:
            if is_character(each) and not (each.library or any(each.visemo.eyes)):
                remember_eyes(each)
        number = targets.number_for(character, chosen) if chosen else NUMBERS[self.at]
        frame = self.frame if self.properties.is_property_set("frame") else scene.frame_current
        targets.key_look(scene, character, number, frame)
        return [character]


def _name_of(chosen: Target) -> str:
    return f"{chosen.object.name}: {chosen.bone}" if chosen.bone else chosen.object.name


class LookMenu(Menu):
    """Key what the character looks at from this frame on"""

    bl_idname, bl_label = "VISEMO_MT_look", "Look At"

    def draw(self, context: Context) -> None:
        if not (character := shown_character(context)):
            return
        draw_gestures(self.layout, context, LOOKS)
        self.layout.separator()
        for key, label, _, icon, _ in CHOICES:
            self.layout.operator(Look.bl_idname, text=label, icon=icon).at = key
        self.layout.separator()
        others = (Target(each) for each in characters(context.scene) if each != character)
        numbers = (each.number for each in character.visemo.look_targets)
        earlier = filter(None, (targets.stored_target(character, each) for each in numbers))
        for chosen in dict.fromkeys([*others, *earlier]):
            icon = "BONE_DATA" if chosen.bone else "USER" if is_character(chosen.object) else "DOT"
            button = self.layout.operator(
                Look.bl_idname, text=_name_of(chosen), icon=icon, translate=False
            )
            button.target, button.bone = chosen.object.name, chosen.bone


def look_name(character: Character, number: int) -> str:
    if number < targets.FIRST_TARGET:
        return CHOICES[max(number, 0)][1]
    return _name_of(chosen) if (chosen := targets.stored_target(character, number)) else "Missing"


def draw_look(layout: UILayout, context: Context) -> None:
    character = shown_character(context)
    row = layout.row(align=True)
    aside = (kind for kind, is_there in are_playing(context, LOOKS, None).items() if is_there)
    text = next(map(str.title, aside), f"Look: {look_name(character, character.visemo.look)}")
    row.menu(LookMenu.bl_idname, text=text, icon="HIDE_OFF")
    row.prop(character.visemo, "converses", text="", icon="COMMUNITY")
    if character.visemo.look == targets.AUTOMATIC and character.visemo.look_at:
        layout.prop(character.visemo, "look_at", text="")
