"""Random working days, against a simple model. VISEMO_SEQUENCES says how many."""

import copy
import os
import random
from dataclasses import dataclass, field

import bpy
import pytest

from scenes import (
    link_cast,
    new_file,
    played,
    reopen,
    resync,
    save_cast,
    say,
    select,
    settle,
    shaped_mesh,
    skeleton,
)
from support import write_grid
from visemo_blender.compat import curves_of

ONCE_FAILED = {19, 30, 214}
SEQUENCES = sorted({*range(int(os.environ.get("VISEMO_SEQUENCES", "4"))), *ONCE_FAILED})
STEPS = 10
SLOTS = (1, 21, 41, 61)  # where lines start
WIDE = 7  # frames into a line
CHECKED = 90  # the frame of all keys


@dataclass
class Model:
    lines: list = field(default_factory=list)
    anger: float = 0
    keyed_joy: float | None = None
    own_source: str = ""
    spine: float = 0
    fat: float | None = None


def face_of(rig):
    return next(each for each in rig.children if each.name.startswith("Face"))


def shape(rig, name):
    return face_of(rig).data.shape_keys.key_blocks[name]


def build_rig():
    rig = skeleton("spine", "head")
    face = shaped_mesh(["jawOpen", "browDownLeft", "mouthSmileLeft", "Own", "Fat"], parent=rig)
    face.modifiers.new("Skin", "ARMATURE").object = rig
    shape(rig, "Fat").value = 0.25
    bpy.context.scene.frame_end = 100
    return select(rig)


class Day:
    def __init__(self, seed, folder):
        self.random, self.folder = random.Random(seed), folder
        self.line = write_grid(folder / "ah.TextGrid", "a:0.5")
        self.inherited = self.random.choice([None, [], [1]])  # None: it has never seen Visemo
        build_rig()
        if self.inherited:
            say(self.line)
        elif self.inherited is not None:
            bpy.ops.visemo.make_character()
        self.library = save_cast(folder / "library.blend")
        new_file()
        bpy.context.scene.frame_end = 100
        self.models, self.log = {}, []
        if self.random.random() < 0.25:
            self.models[build_rig().name] = Model()
            bpy.ops.visemo.make_character()
        else:
            self.link(None, None)
        self.start_history()

    def start_history(self):
        settle()
        bpy.ops.ed.undo_push()
        self.history = [copy.deepcopy(self.models)]

    def link(self, _rig, _model):
        rig = link_cast(self.library)
        self.models[rig.name] = Model(list(self.inherited or ()))
        if self.inherited is None:
            bpy.ops.visemo.make_character()

    def free_slot(self, model):
        return self.random.choice([slot for slot in SLOTS if slot not in model.lines] or [None])

    def import_line(self, _rig, model):
        if slot := self.free_slot(model):
            bpy.context.scene.frame_set(slot)
            say(self.line)
            model.lines.append(slot)

    def move_line(self, rig, model):
        if model.lines and (slot := self.free_slot(model)):
            at = self.random.randrange(len(model.lines))
            rig.visemo.lines[at].frame = model.lines[at] = slot

    def remove_line(self, rig, model):
        if model.lines:
            rig.visemo.active_line = at = self.random.randrange(len(model.lines))
            bpy.ops.visemo.remove_line()
            del model.lines[at]

    def turn_dial(self, rig, model):
        rig.visemo.emotions.anger = model.anger = self.random.choice([0, 1])

    def key_dial(self, rig, model):
        rig.visemo.emotions.joy = model.keyed_joy = self.random.choice([0, 1])
        rig.visemo.emotions.keyframe_insert("joy", frame=CHECKED)

    def edit_row(self, rig, model):
        rig.visemo.mapping["Own"].source = model.own_source = self.random.choice(["fear", "hope"])

    def key_body(self, rig, model):
        bpy.context.scene.frame_set(CHECKED)
        rig.pose.bones["spine"].location.x = model.spine = self.random.randint(1, 9)
        rig.pose.bones["spine"].keyframe_insert("location")

    def push_body_down(self, rig, _model):
        animation = rig.animation_data
        paths = {curve.data_path for curve in curves_of(animation)}
        if paths and not any(path.startswith("visemo") for path in paths):
            animation.nla_tracks.new().strips.new("Body", CHECKED, animation.action)
            animation.action = None

    def layer_on_top(self, _rig, _model):
        bpy.ops.visemo.layer_on_top()

    def key_other_shape(self, rig, model):
        if not face_of(rig).data.library:
            bpy.context.scene.frame_set(CHECKED)
            shape(rig, "Fat").value = model.fat = self.random.choice([0, 0.5, 1])
            shape(rig, "Fat").keyframe_insert("value")

    def duplicate(self, rig, model):
        if not (rig.override_library or len(self.models) > 2):  # an override is linked again
            face_of(rig).select_set(True)
            bpy.ops.object.duplicate()
            self.models[bpy.context.object.name] = copy.deepcopy(model)

    def resync(self, rig, _model):
        if rig.override_library:
            resync(rig)

    def undo(self, _rig, _model):
        if len(self.history) > 1:
            bpy.ops.ed.undo()
            self.history.pop()
            self.models = copy.deepcopy(self.history[-1])

    def reopen(self, _rig, _model, meanwhile=None):
        reopen(self.folder / "shot.blend", meanwhile)
        self.start_history()

    def change_library(self, rig, model):
        def change():
            bpy.ops.wm.open_mainfile(filepath=str(self.library))
            bpy.data.objects["Face"].shape_key_add(name="New").value = 0
            shaped_mesh(["jawOpen"], "Teeth", bpy.data.objects["Rig"])
            save_cast(self.library)

        self.reopen(rig, model, change)

    def step(self):
        act = self.random.choice(ACTS)
        name = self.random.choice(sorted(self.models))
        self.log.append(f"{act.__name__} {name}")
        if act is not Day.link or len(self.models) < 3:
            act(self, select(bpy.data.objects[name, None]), self.models[name])
        settle()
        if act not in (Day.undo, Day.reopen, Day.change_library):
            bpy.ops.ed.undo_push()
            self.history.append(copy.deepcopy(self.models))

    def check(self, rig, model):
        settings = rig.visemo
        assert [line.frame for line in settings.lines] == model.lines
        assert settings.emotions.anger == model.anger
        assert settings.mapping["Own"].source == model.own_source
        jaw = played(lambda: shape(rig, "jawOpen").value, [slot + WIDE for slot in SLOTS])
        # Joy and a breath open it by a quarter.
        assert (jaw > 0.35).tolist() == [slot in model.lines for slot in SLOTS]
        bpy.context.scene.frame_set(CHECKED)
        assert settings.emotions.joy == (model.keyed_joy or 0)
        assert (shape(rig, "mouthSmileLeft").value > 0.1) == bool(model.keyed_joy)
        assert (shape(rig, "browDownLeft").value > 0.1) == bool(model.anger)
        assert rig.pose.bones["spine"].location.x == pytest.approx(model.spine)
        assert shape(rig, "Fat").value == pytest.approx(0.25 if model.fat is None else model.fat)


ACTS = [
    *(Day.import_line, Day.import_line, Day.move_line, Day.remove_line),
    *(Day.turn_dial, Day.key_dial, Day.edit_row),
    *(Day.key_body, Day.push_body_down, Day.layer_on_top, Day.key_other_shape),
    *(Day.link, Day.duplicate, Day.resync, Day.undo, Day.reopen, Day.change_library),
]


@pytest.mark.parametrize("seed", SEQUENCES)
def test_a_random_day(seed, tmp_path):
    day = Day(seed, tmp_path)
    for _ in range(STEPS):
        day.step()
        for name, model in day.models.items():
            try:
                day.check(bpy.data.objects[name, None], model)
            except AssertionError as error:
                error.add_note(f"{name}, inheriting {day.inherited}, after {day.log}")
                raise
