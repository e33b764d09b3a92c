"""What an animator does in a real window. Blender runs this, with a zip and a folder after `--`.

It takes the walk that FOLDER/asked names, and answers in FOLDER/answer: nothing, or a traceback.
"""

import json
import sys
import traceback
from pathlib import Path

import bpy
import numpy as np

sys.path.append(str(Path(__file__).parent))
import desk

ARCHIVE, FOLDER = map(Path, sys.argv[sys.argv.index("--") + 1 :])
START = FOLDER / "start.blend"
LINE = Path(__file__).parents[2] / "examples/hello.TextGrid"
VIEW, TIMELINE, SEQUENCER = "VIEW_3D", "DOPESHEET_EDITOR", "SEQUENCE_EDITOR"
END = 100
BAND, WORD, SOUND, BAR = 20, 42, 85, 143  # pixels above the foot of the timeline
TOLERANCE = 2 * 0.004  # two bakes, each of whose thinned keys may stray

noted = []  # for each moment of a walk: its name, its keys and a file of its scenes


def scene():
    return desk.window().scene


def settings():
    return bpy.data.objects["Head"].visemo


def curves_of(strip):
    if bpy.app.version < (4, 4):
        return strip.action.fcurves
    return strip.action.layers[0].strips[0].channelbag(strip.action_slot).fcurves


def keys():
    """What each curve of the Visemo tracks gives on each frame. Reading it wakes no handler."""
    frames, values = np.arange(scene().frame_start, scene().frame_end + 1), {}
    for owner in (*bpy.data.objects, *bpy.data.shape_keys):
        track = owner.animation_data and owner.animation_data.nla_tracks.get("Visemo")
        for strip in track.strips if track else ():
            held = frames.clip(strip.frame_start, strip.frame_end)
            for curve in curves_of(strip):
                name = f"{owner.name} {curve.data_path}[{curve.array_index}]"
                values[name] = np.array([curve.evaluate(frame) for frame in held])
    return values


def shape(name):
    """The skin's weight of a shape key on each frame."""
    shapes = bpy.data.objects["Skin"].data.shape_keys
    return keys().get(f'{shapes.name} key_blocks["{name}"].value[0]', np.zeros(scene().frame_end))


def assert_same(one, other, moment):
    for name in one.keys() | other.keys():  # a shape key that stays at 0 may have no curve
        gap = np.abs(one.get(name, 0) - other.get(name, 0))
        assert gap.max() <= TOLERANCE, f"{moment}: {name} is {gap.max():.3f} off"


def note(moment):
    """Keep the keys once Blender is idle, and a file in which to bake them whole at the end."""
    yield from desk.idle()
    assert not settings().failure
    assert shape("jawOpen").max() > 0.1, f"{moment}: the line is mute"
    path = FOLDER / f"{len(noted)}.blend"
    noted.append((moment, keys(), path, scene().name))
    bpy.data.libraries.write(str(path), set(bpy.data.scenes))  # saving would run handlers
    return noted[-1][1]


def open_blend(path, load_ui):
    with desk.within(VIEW):
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=load_ui)


def compare_with_whole_bakes():
    for moment, then, path, name in noted:
        open_blend(path, load_ui=False)
        path.unlink()
        desk.window().scene = bpy.data.scenes[name]
        with desk.within(VIEW):
            bpy.ops.visemo.update()
        assert_same(then, keys(), f"{moment}, against a whole bake")


def undone_and_redone(edit, read):
    """`read` gives the value that the edit changes."""
    before, was = (yield from note("at first")), read()
    yield from edit
    after, now = (yield from note("after the edit")), read()
    assert now != was
    yield from desk.move(*desk.middle(TIMELINE))
    yield from desk.undo()
    assert_same((yield from note("after undo")), before, "undo")
    assert read() == was
    yield from desk.redo()
    assert_same((yield from note("after redo")), after, "redo")
    assert read() == now


def on_ruler(frame):
    region = desk.region_of(TIMELINE)
    return desk.on_screen(TIMELINE, frame)[0], region.y + region.height - 8


def in_lanes(height):
    return desk.region_of(TIMELINE).y + height


def show_lanes():
    yield from desk.click(*(yield from desk.find(TIMELINE, "HEADER", "visemo.show_line")))
    yield from desk.idle()


def pick_joy():
    yield from desk.click(*(yield from desk.find(VIEW, "UI", 'emotion="joy"', across=0.15)))
    yield from desk.idle()
    assert settings().emotions.joy > 0.5


def joys_slider():
    yield from pick_joy()
    return (yield from desk.find(VIEW, "UI", "joy$"))


def type_an_end_frame():
    field = yield from desk.find(TIMELINE, "HEADER", "frame_end")
    yield from undone_and_redone(desk.type_number(*field, 400), lambda: scene().frame_end)
    assert scene().frame_end == 400


def drag_a_strip_past_the_end():
    desk.area_of("PROPERTIES").type = SEQUENCER
    yield from desk.idle()
    with desk.within(SEQUENCER):
        bpy.ops.sequencer.view_all()
    yield from desk.idle()
    x, y = desk.on_screen(SEQUENCER, 36, 1.5)
    by = desk.on_screen(SEQUENCER, 96)[0] - x
    yield from desk.click(x, y)
    yield from undone_and_redone(desk.drag(x, y, by), lambda: settings().lines[0].frame)
    start = settings().lines[0].frame
    assert END - 70 < start < END - 15
    assert shape("jawOpen")[: start - 10].max() < 0.1


def drag_a_dial():
    slider = yield from joys_slider()
    smile = shape("mouthSmileLeft")[-1]
    yield from undone_and_redone(desk.drag(*slider, -120), lambda: settings().emotions.joy)
    assert shape("mouthSmileLeft")[-1] < 0.8 * smile


def drag_a_word_and_a_range():
    yield from show_lanes()
    x = desk.on_screen(TIMELINE, 60)[0]
    by = desk.on_screen(TIMELINE, 63)[0] - x
    region = desk.region_of(TIMELINE)
    # The words are the lowest lane that a drag edits. Esc takes each try back.
    for y in range(region.y + 24, region.y + region.height, 8):
        yield from desk.move(x, y)
        yield from desk.send("LEFTMOUSE", "PRESS")
        yield from desk.slide(by, steps=1)
        is_word = bool(settings().lines[0].edits)
        yield from desk.press("ESC")
        yield from desk.send("LEFTMOUSE", "RELEASE")
        if is_word:
            break
    yield from undone_and_redone(desk.drag(x, y, by), lambda: settings().lines[0].edits)
    shifts = json.loads(settings().lines[0].edits)["shifts"]
    assert round(shifts["2700"] * 24) == 3  # the end of the last word

    # A drag over the sound selects frames, on which a picture keys its emotion.
    x = desk.on_screen(TIMELINE, 24)[0]
    yield from desk.drag(x, in_lanes(SOUND), desk.on_screen(TIMELINE, 34)[0] - x)
    yield from pick_joy()
    yield from note("after keying a range")
    assert shape("mouthSmileLeft")[29] > 0.3 > shape("mouthSmileLeft")[-1]


def give_notes_on_words():
    def at(frame, lane):
        return desk.on_screen(TIMELINE, frame)[0], in_lanes(lane)

    def joys_keys():
        curves = curves_of(bpy.data.objects["Head"].animation_data)
        return [tuple(key.co) for curve in curves for key in curve.keyframe_points]

    def delete(place):
        yield from desk.move(*place)
        yield from desk.press("X")

    yield from show_lanes()
    five_frames = at(5, BAR)[0] - at(0, BAR)[0]
    yield from desk.click(*at(36, WORD))
    yield from pick_joy()
    yield from desk.click(*(yield from desk.find(VIEW, "UI", "whisper", across=0.35)))
    yield from desk.idle()
    assert "whisper" in settings().lines[0].edits
    slider = yield from desk.find(VIEW, "UI", "intensities")
    yield from undone_and_redone(desk.drag(*slider, -80), joys_keys)
    (first, _), (_, level), *_ = joys_keys()
    assert 0.1 < level < 0.6

    yield from desk.drag(*at(36, BAND), five_frames)
    assert joys_keys()[0][0] == first + 5
    yield from desk.drag(*at(40.5, BAR), five_frames)
    ((*_, seconds),) = json.loads(settings().lines[0].edits)["gestures"]
    assert round(seconds * 24) == 9 + 5  # "line", and the drag
    yield from undone_and_redone(delete(at(36, BAR)), lambda: settings().lines[0].edits)


def key_a_dial_and_play():
    slider = yield from joys_slider()
    yield from desk.move(*slider)
    yield from desk.press("I")
    yield from desk.click(*on_ruler(60))
    yield from desk.drag(*slider, -400)
    yield from desk.move(*slider)
    yield from desk.press("I")
    yield from note("after two keys")
    assert shape("mouthSmileLeft")[0] > 0.3 > shape("mouthSmileLeft")[-1]

    updates = []
    yield from desk.move(*desk.middle(VIEW))
    yield from desk.press("SPACE")
    yield from desk.until(lambda: scene().frame_current != 60, "playback")
    bpy.app.handlers.depsgraph_update_post.append(lambda *_: updates.append(None))
    shown = set()
    yield from desk.until(lambda: shown.add(scene().frame_current) or len(shown) > 5, "playback")
    assert not updates, "playback must not bake"
    yield from desk.press("SPACE")

    for step in ("second key", "drag", "move in time", "first key", "pick"):
        yield from desk.undo()
        yield from note(f"after undoing the {step}")
        assert (shape("mouthSmileLeft")[-1] > 0.3) == (step != "pick"), step


def touch_a_dial_in_a_linked_copy():
    slider = yield from joys_slider()
    first = scene().name
    yield from desk.move(*desk.middle(VIEW))
    with desk.within(VIEW):
        bpy.ops.scene.new("INVOKE_DEFAULT")  # the top bar's menu, which no script can look into
    yield from desk.idle()
    yield from desk.press("L")
    assert scene().name != first
    yield from note("in the copy")
    yield from undone_and_redone(desk.drag(*slider, -120), lambda: settings().emotions.joy)
    desk.window().scene = bpy.data.scenes[first]
    yield from note("back in the first scene")


def switch_to_a_longer_scene():
    first = scene()
    with desk.within(VIEW):
        bpy.ops.scene.new(type="LINK_COPY")
    copy, scene().frame_end = scene(), 300
    for each in (first, copy):
        desk.window().scene = each
        yield from desk.idle()
    yield from note("back in the copy")


def grab_during_playback():
    bpy.data.objects["Head"].keyframe_insert("visemo.emotions.joy", frame=1)
    settings().emotions.joy = 1
    bpy.data.objects["Head"].keyframe_insert("visemo.emotions.joy", frame=20)
    yield from note("with two keys")
    yield from desk.move(*desk.middle(TIMELINE))
    yield from desk.press("SPACE")
    yield from desk.press("G")
    yield from desk.slide(desk.on_screen(TIMELINE, 40)[0] - desk.on_screen(TIMELINE, 0)[0])
    yield from desk.press("RET")
    yield from desk.press("SPACE")
    yield from note("after playback")
    assert shape("mouthSmileLeft")[24] < 0.1 < shape("mouthSmileLeft")[-1]


def pose_a_bone_and_drag_a_dial():
    slider = yield from joys_slider()
    head = bpy.data.objects["Head"]
    head.keyframe_insert("rotation_euler")
    bone = head.pose.bones[0]
    bone.rotation_mode, bone.scale = "QUATERNION", (1, 1.2, 1)
    bone.keyframe_insert("scale")
    yield from desk.click(*on_ruler(60))
    yield from desk.idle()
    head.rotation_euler.z, bone.scale.y = 0.5, 0.75
    yield from desk.idle()
    yield from desk.drag(*slider, -120)
    yield from desk.idle()
    assert (head.rotation_euler.z, bone.scale.y) == (0.5, 0.75)
    for _ in range(2):  # the second changes nothing
        yield from pick_joy()
        assert (head.rotation_euler.z, bone.scale.y) == (0.5, 0.75)


def grab_an_empty():
    with desk.within(VIEW):
        bpy.ops.object.empty_add("EXEC_DEFAULT", True)
    before = yield from note("before the empty moves")

    def grab():
        yield from desk.move(*desk.middle(VIEW))
        yield from desk.press("G")
        yield from desk.slide(100)
        yield from desk.press("RET")

    yield from undone_and_redone(grab(), lambda: bpy.data.objects["Empty"].location[:])
    assert_same(keys(), before, "the empty")


def install_and_drop():
    yield from desk.press("ESC")  # the splash screen
    desk.watch_timers()
    bpy.context.preferences.view.smooth_view = 0
    bpy.context.preferences.view.show_tooltips = False
    # Drawing without a GPU would take most of the time.
    bpy.context.preferences.system.viewport_aa = "OFF"
    view = desk.area_of(VIEW).spaces.active
    view.show_object_viewport_mesh = view.overlay.show_overlays = False
    with desk.within(VIEW):
        bpy.ops.extensions.package_install_files(
            filepath=str(ARCHIVE), repo="user_default", enable_on_install=True
        )
        bpy.data.batch_remove(bpy.data.objects)
        scene().frame_end = END
        files = [{"name": LINE.name}, {"name": LINE.with_suffix(".wav").name}]
        bpy.ops.wm.drop_import_file("INVOKE_DEFAULT", True, directory=str(LINE.parent), files=files)
    yield from desk.idle()
    assert settings().lines[0].sound
    assert desk.region_of(VIEW, "UI").active_panel_category == "Visemo"
    bpy.ops.wm.save_as_mainfile(filepath=str(START))


def walk(name):
    if not START.exists():
        yield from install_and_drop()
    open_blend(START, load_ui=True)
    yield from desk.idle()
    noted.clear()
    yield from globals()[name]()
    compare_with_whole_bakes()


def serve():
    asked = FOLDER / "asked"
    while True:
        while not asked.exists():
            yield
        try:
            yield from walk(asked.read_text())
            asked.write_text("")
        except Exception:  # noqa: BLE001
            asked.write_text(traceback.format_exc())
        asked.rename(FOLDER / "answer")


steps = serve()
bpy.app.timers.register(lambda: next(steps) or 0.0, persistent=True)  # once in each round
