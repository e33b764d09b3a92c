"""The panel of emotions: the palette, and the sliders of the emotions that are in use."""

from collections.abc import Sequence

import bpy
from bpy.types import Context, Operator, OperatorProperties, Scene

from visemo.acting.emotion.catalog import emotions

from ...baking.baker import baker
from ...props import FloatVectorProperty
from ...settings import Character, identifier, title
from ...timeline.dials import emotion_path, keyed_dials
from ...timeline.emotion_keys import FAINT, emotions_at, key_on_words, unkeyed_emotions
from ..active import shown_character, why_locked
from ..base import CharacterPanel, OperatorResult
from ..icons import picture_button, thumbnail
from ..screen import draw_slider, redraw
from ..selection import select_frames, selected_frames
from .emotions import PickEmotion
from .style import draw_style

EVERYDAY = ("joy", "distress", "anger", "fear", "surprise", "neutral")
PLEASANT = 0.7  # what a click gives. 1 is the most that a good actor would do
MOST_SLIDERS, LEAST = 32, 0.05  # at 0, an emotion would lose its keys and so its slider, mid-drag
PER_ROW, PICTURE = 8, 3.6


def _levels(scene: Scene, character: Character, later: float = 0) -> dict[str, float]:
    """Return the intensities in the middle of the selection, or else at the playhead."""
    frames = selected_frames(character)
    return emotions_at(
        scene, character, later + (sum(frames) / 2 if frames else scene.frame_current)
    )


def click_intensity(scene: Scene, character: Character) -> float:
    """Return the intensity of the emotion that a click replaces. Another's fade does not count."""
    early, late = (_levels(scene, character, later) for later in (-0.25, 0.25))
    held = (level for name, level in early.items() if abs(level - late[name]) < FAINT / 4)
    return min(max((level for level in held if level > FAINT), default=PLEASANT), 1)


def _with_sliders(scene: Scene, character: Character) -> dict[str, float]:
    """Return the intensities of the emotions in use. A drag must not change which those are."""
    frames = selected_frames(character)
    names = unkeyed_emotions(scene, character, frames) if frames else set()
    names.update(character.visemo.picked.split())
    paths = {*map(emotion_path, names), *(curve.data_path for curve, _ in keyed_dials(character))}
    return {
        name: level
        for name, level in _levels(scene, character).items()
        if emotion_path(name) in paths or character.path_resolve(emotion_path(name))
    }


def _get_intensities(scene: Scene) -> list[float]:
    character = shown_character(bpy.context)
    levels = _with_sliders(scene, character).values() if character else ()
    return [*levels, *[0] * MOST_SLIDERS][:MOST_SLIDERS]


def _set_intensities(scene: Scene, wanted: Sequence[float]) -> None:
    character = shown_character(bpy.context)
    if not (character and (frames := selected_frames(character))) or why_locked(character):
        return
    pairs = zip(_with_sliders(scene, character).items(), wanted, strict=False)
    if changed := {name: new for (name, old), new in pairs if abs(new - old) > 1e-4}:
        with baker.paused():
            key_on_words(scene, character, changed, frames, replaces=False)
        baker.update(scene, [character])


def attach() -> None:
    # These sliders store nothing. They are the scene's because the interface's have no undo.
    Scene.visemo_intensities = FloatVectorProperty(  # type: ignore[attr-defined]
        name="Intensity",
        description="How strongly to show this emotion on the selected frames",
        size=MOST_SLIDERS,
        min=0,
        soft_min=LEAST,
        max=1,
        options={"HIDDEN"},
        get=_get_intensities,
        set=_set_intensities,
    )


def detach() -> None:
    del Scene.visemo_intensities  # type: ignore[attr-defined]


class Deselect(Operator):
    """Select nothing, so that the sliders are the dials again, and can be keyed"""

    bl_idname, bl_label = "visemo.deselect", "Deselect the Words"
    bl_options = {"INTERNAL"}

    def execute(self, context: Context) -> OperatorResult:
        select_frames(shown_character(context), None)
        redraw(context.screen.areas)
        return {"FINISHED"}


def _picking(buttons: Sequence[OperatorProperties], name: str, intensity: float) -> None:
    for button in buttons:
        button.emotion, button.intensity = name, intensity


class EmotionPanel(CharacterPanel):
    bl_idname, bl_label = "VISEMO_PT_emotion", "Emotion and Style"

    def draw(self, context: Context) -> None:
        scene, character = context.scene, shown_character(context)
        levels, intensity = _with_sliders(scene, character), click_intensity(scene, character)
        grid = self.layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
        grid.scale_y = 1.2
        for name in (each for each in EVERYDAY if each in emotions()):
            is_on, icon = levels.get(name, 0) > FAINT, thumbnail(name)
            button = grid.operator(
                PickEmotion.bl_idname, text=title(name), icon_value=icon, depress=is_on
            )
            _picking([button], name, intensity)
        row = self.layout.row(align=True)
        row.popover(Palette.bl_idname, text=f"All {len(emotions())} Emotions")
        if frames := selected_frames(character):
            row.operator(Deselect.bl_idname, text=f"{frames[0]:.0f} to {frames[1]:.0f}", icon="X")
        column = self.layout.column(align=True)  # below, so that the buttons stay where they are
        for at, name in enumerate(list(levels)[:MOST_SLIDERS]):
            if frames:
                text = f"{title(name)} on the selection"
                column.prop(scene, "visemo_intensities", index=at, text=text, slider=True)
            else:
                draw_slider(column, character.visemo.emotions, identifier(name))
        draw_style(self.layout, character)


def _rows_of_groups() -> list[dict[str, list[str]]]:
    """Put each group of emotions in the first row that has room for it."""
    groups: dict[str, list[str]] = {}
    for name, emotion in emotions().items():
        groups.setdefault(emotion.group, []).append(name)
    rows: list[dict[str, list[str]]] = []
    for group, names in groups.items():
        roomy = (row for row in rows if sum(map(len, [names, *row.values()])) <= PER_ROW)
        if (row := next(roomy, None)) is None:
            rows.append(row := {})
        row[group] = names
    return rows


class Palette(bpy.types.Panel):
    bl_idname, bl_label = "VISEMO_PT_palette", "Emotions"
    bl_description = "Every emotion, with its picture"
    bl_space_type, bl_region_type, bl_ui_units_x = "VIEW_3D", "HEADER", 41

    def draw(self, context: Context) -> None:
        scene, character = context.scene, shown_character(context)
        levels, intensity = _levels(scene, character), click_intensity(scene, character)
        for groups in _rows_of_groups():
            rest, room = self.layout.row(), PER_ROW
            for group, names in groups.items():
                columns = min(len(names), PER_ROW)
                rest, room = rest.split(factor=columns / room), room - columns
                (column := rest.column()).label(text=group)
                grid = column.grid_flow(
                    row_major=True, columns=columns, even_columns=True, align=True
                )
                for name in names:
                    is_on = levels[name] > FAINT
                    buttons = picture_button(
                        grid, PickEmotion.bl_idname, name, PICTURE, is_on, title(name)
                    )
                    _picking(buttons, name, intensity)
