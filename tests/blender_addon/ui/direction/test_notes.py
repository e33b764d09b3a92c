"""A supervisor's notes, given through the buttons and sliders that the panels draw."""

from importlib import import_module
from types import SimpleNamespace

import bpy
import pytest

from scenes import link_cast, new_file, played, reopen, save_cast, say, settle, shaped_mesh, speaker
from support import ROOT, WORDED
from visemo.acting.emotion.catalog import emotions
from visemo_blender.compat import curves_of

ops = bpy.ops.visemo


class Layout:
    """Notes the widgets that are drawn, by their text."""

    def __init__(self):
        self.widgets = {}

    def __getattr__(self, _):
        return lambda *_, **__: self

    def operator(self, name, text="", depress=False, **_):
        self.widgets[text] = SimpleNamespace(name=name, given=SimpleNamespace(), is_on=depress)
        return self.widgets[text].given

    def prop(self, owner, name, text="", index=None, **_):
        self.widgets[text or name] = SimpleNamespace(owner=owner, name=name, index=index)

    def label(self, text="", **_):
        self.widgets[text] = None

    def menu(self, name, text="", **_):
        self.widgets[text] = name


class WideContext:
    region = SimpleNamespace(width=1000)

    def __getattr__(self, name):
        return getattr(bpy.context, name)


def drawn(name):
    layout = Layout()
    getattr(bpy.types, f"VISEMO_{name}").draw(SimpleNamespace(layout=layout), WideContext())
    return layout.widgets


def press(panel, text, **more):
    """`more` is what `invoke` would add, which Blender does not call in the background."""
    button = drawn(panel)[text]
    getattr(ops, button.name.removeprefix("visemo."))(**vars(button.given), **more)


def slide(text, value):
    slider = drawn("PT_emotion")[text]
    getattr(slider.owner, slider.name)[slider.index] = value
    settle()


def installed(module):
    return import_module(bpy.types.VISEMO_PT_emotion.__module__.split(".ui.")[0] + f".{module}")


def select(character, frames):
    installed("ui.selection").select_frames(character, frames)


def dial(character, name, frames):
    return played(lambda: getattr(character.visemo.emotions, name), frames)


def gestures(character):
    asked = installed("timeline.gestures").asked(bpy.context.scene, character)
    spans = ((each.kind, each.seconds, each.seconds + each.length) for each in asked if each[2])
    return sorted((kind, round(first * 24), round(last * 24)) for kind, first, last in spans)


def test_a_click_is_pleasant_and_the_slider_sets_the_selection():
    character = speaker(WORDED)
    select(character, (24, 44))
    press("PT_emotion", "Anger", start=24, end=44)
    assert dial(character, "anger", [1, 24, 44, 70]) == pytest.approx([0, 0.7, 0.7, 0])

    select(character, (24, 36))
    for value in (0.9, 0.05, 0.4):
        slide("Anger on the selection", value)
    assert dial(character, "anger", [1, 24, 36, 44, 70]) == pytest.approx([0, 0.4, 0.4, 0.7, 0])

    press("PT_palette", "Gloating", start=24, end=36)
    assert dial(character, "gloating", [30]) == pytest.approx(0.4)
    select(character, (40, 46))  # where gloating only fades
    press("PT_emotion", "Fear", start=40, end=46)
    assert dial(character, "fear", [43]) == pytest.approx(0.7)


def test_a_mood_leaves_room_for_an_emotion_of_any_intensity():
    character = speaker(WORDED)
    ops.pick_emotion(emotion="anger", start=24, end=32, intensity=0.5)
    press("PT_emotion", "Joy")
    assert dial(character, "joy", [1, 28, 70]) == pytest.approx([0.7, 0, 0.7])


def test_an_emotion_of_the_lines_own_file_has_a_slider_that_stays_in_its_place():
    character = speaker(ROOT / "examples/moods.TextGrid")
    band = installed("ui.editor.content").content_of(bpy.context.scene, character).bands[-1]
    select(character, band.held)
    before = list(drawn("PT_emotion"))
    slide(f"{band.emotion.capitalize()} on the selection", 0.3)
    assert list(drawn("PT_emotion")) == before
    assert dial(character, band.emotion, band.held) == pytest.approx([0.3, 0.3])


def test_the_palette_names_every_emotion():
    speaker(WORDED)
    assert {name.capitalize() for name in emotions()} <= drawn("PT_palette").keys()


def test_a_linked_face_goes_on_twos_and_takes_a_style(tmp_path):
    shaped_mesh()
    save_cast(tmp_path / "cast.blend")
    new_file()
    name = link_cast(tmp_path / "cast.blend").name
    say(WORDED)
    assert {"amount", "snap", "Natural"} <= drawn("PT_emotion").keys()
    assert "use_chest" not in drawn("PT_emotion")  # it has no armature
    assert not drawn("PT_emotion")["On Twos"].is_on
    press("PT_emotion", "On Twos")
    press("MT_style", "Cartoon")
    reopen(tmp_path / "shot.blend")
    settings = bpy.data.objects[name].visemo
    assert (settings.face_hold, settings.acting_style) == (2, "cartoon")
    press("PT_emotion", "On Twos")
    assert settings.face_hold == 1
    press("MT_hold", "Drawings on Twos")
    assert (settings.hold, settings.face_hold) == ("DRAWINGS", 1)


def test_the_panels_are_drawn_while_a_line_cannot_be_read():
    character = speaker(WORDED)
    character.visemo.lines[0].edits = '{"version": 99}'
    character.visemo.lines[0].data = '{"version": 99}'
    ops.update()
    assert character.visemo.failure
    assert "Laugh" in drawn("PT_character")
    assert "Joy" in drawn("PT_emotion")


def test_the_panel_switches_character():
    first = speaker(WORDED)
    shaped_mesh(name="Other")
    say(WORDED)
    assert "Other" in drawn("PT_character")
    press("MT_character", first.name)
    assert first.name in drawn("PT_character")


def test_a_voice_or_a_look_replaces_its_like_and_a_second_press_takes_it_away():
    character = speaker(WORDED)
    bpy.context.scene.frame_set(45)
    press("PT_character", "Shout")
    assert gestures(character) == [("shout", 24, 66)]  # the phrase after "hello"
    ops.gesture(kind="whisper", start=33, end=40)
    assert gestures(character) == [("shout", 24, 33), ("shout", 40, 66), ("whisper", 33, 40)]
    press("PT_character", "Shout")
    assert gestures(character) == [("shout", 24, 33), ("whisper", 33, 40)]

    ops.gesture(kind="look down", start=30, end=60)
    press("MT_look", "Look Away", start=20, end=50)
    assert gestures(character)[:2] == [("look away", 20, 50), ("look down", 50, 60)]
    character.visemo.lines[0].frame += 100
    assert gestures(character)[0] == ("look away", 120, 150)
    with pytest.raises(RuntimeError, match="says nothing here"):
        ops.gesture(kind="whisper")


@pytest.mark.slow
def test_a_scripts_gesture_is_dragged_and_brought_back_and_an_unknown_one_is_listed(capfd):
    character = shaped_mesh()
    say(WORDED)
    bpy.context.scene.frame_set(76)  # so near that the first line would take a gesture here
    ops.say_line(text="(sighs) Well then. (juggles) Go on.")
    assert "(juggles)" in "".join(capfd.readouterr())
    assert "Not understood: (juggles)" in drawn("PT_character")
    ((_, first, last),) = scripted = gestures(character)
    ops.move_item(kind="gesture", name="sigh", frame=first + 1, frames=3)
    assert gestures(character) == [("sigh", first + 3, last + 3)]
    ops.delete_item(kind="gesture", frame=first + 5)
    assert not gestures(character)
    ops.delete_item(kind="removed", frame=first)
    assert gestures(character) == scripted


def test_scaling_the_graph_editors_curves_spares_the_look_and_the_switches(tmp_path):
    character = speaker(WORDED)
    ops.pick_emotion(emotion="anger", start=24, end=32)
    ops.look(at="AHEAD", frame=40)
    character.keyframe_insert("visemo.style.blinks")
    for curve in curves_of(character.animation_data):
        curve.hide = False  # as an earlier release saved them
    name = character.name
    bpy.data.libraries.write(str(tmp_path / "old.blend"), {bpy.context.scene})
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "old.blend"))
    settle()
    curves = curves_of(bpy.data.objects[name].animation_data)
    assert [each.data_path for each in curves if not each.hide] == ["visemo.emotions.anger"]
