"""Random edits, undo and redo, in the interface's order. VISEMO_SEQUENCES sets how many."""

import os
import random

import bpy
import numpy as np
import pytest

from scenes import (
    assert_same_as_whole_bake,
    click,
    link,
    link_cast,
    needs_sound,
    push_undo,
    redo,
    reopen,
    run_timers,
    save_cast,
    say,
    select,
    settle,
    shaped_mesh,
    skeleton,
    undo,
)
from support import WORDED
from visemo_blender.character.nla import our_strip, performed_strips
from visemo_blender.character.parts import characters, is_character
from visemo_blender.compat import STRIP_END, STRIP_START, all_strips, curves_of, strips

SEQUENCES, STEPS = int(os.environ.get("VISEMO_SEQUENCES", 30)), 10
SHAPES = "jawOpen", "mouthPucker", "mouthSmileLeft", "browInnerUp", "eyeBlinkLeft", "eyeLookInLeft"
MOST = 4  # characters in a file


def add_character(x):
    rig = skeleton("neck", "head")
    shaped_mesh(SHAPES, "Face", rig)
    rig.location.x, rig.rotation_euler.z = x, -np.sign(x) * 1.2
    say(WORDED)
    rig.visemo.lines[0].carries_keys = True
    return rig


def show(scene):
    """A window that changes its scene reports a change of frame, and no update."""
    bpy.context.window.scene = scene
    scene.frame_set(scene.frame_current)


@pytest.fixture(scope="module")
def files():
    return {}


@pytest.fixture
def shot(files, tmp_path_factory):
    """Two people who talk and a prop, and a library that was saved from the same scene."""
    if not files:
        folder = tmp_path_factory.mktemp("sequences")
        first = add_character(-0.6)
        bpy.ops.visemo.pick_emotion(emotion="joy", start=20, end=50)
        settle()
        files["library"] = save_cast(folder / "library.blend")
        bpy.context.scene.frame_set(110)
        add_character(0.6).visemo.lines[0].show_words = True
        link("Prop", None).location = 0, -2, 1
        select(first)
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
        files["shot"] = folder / "shot.blend"
    bpy.ops.wm.open_mainfile(filepath=str(files["shot"]))
    settle()
    push_undo()
    return files


class NothingToEditError(Exception):
    pass


class Animator:
    """Each public method is one undo step."""

    def __init__(self, chance, library):
        self._chance, self._library = chance, library

    @property
    def _scene(self):
        return bpy.context.scene

    def _pick(self, things):
        if not (things := list(things)):
            raise NothingToEditError
        return self._chance.choice(things)

    def _frame(self):
        return self._chance.randint(1, 260)

    def _character(self):
        return select(self._pick(each for each in characters(self._scene) if not each.library))

    def _line(self):
        settings = self._character().visemo
        line = self._pick(settings.lines)
        settings.active_line = list(settings.lines).index(line)
        return line

    def _dial_curve(self):
        curves = curves_of(self._character().animation_data)
        return self._pick(each for each in curves if not each.id_data.library)

    def _prop(self):
        return self._pick(each for each in self._scene.objects if each.name.startswith("Prop"))

    def _strip(self):
        return self._pick(all_strips(self._scene))

    def _need_room(self):
        if sum(map(is_character, bpy.data.objects)) >= MOST:
            raise NothingToEditError

    def turn_a_dial(self):
        self._character().visemo.emotions.anger = self._chance.random()

    def key_a_dial(self):
        character = self._character()
        action = character.animation_data and character.animation_data.action
        if action and action.library:
            raise NothingToEditError
        character.visemo.emotions.fear = self._chance.random()
        character.keyframe_insert("visemo.emotions.fear", group="Visemo")

    def key_an_emotion(self):
        self._character()
        start = self._frame()
        click("visemo.pick_emotion", emotion="joy", start=start, end=start + 20)

    def move_a_key(self):
        self._pick(self._dial_curve().keyframe_points).co_ui.y = self._chance.random()

    def add_noise(self):
        noise = self._dial_curve().modifiers.new("NOISE")
        noise.use_restricted_range, noise.frame_end = True, self._frame()

    def mute_a_group(self):
        curve = self._dial_curve()
        curve.group.mute = not curve.group.mute

    def change_the_seed(self):
        self._character().visemo.seed += 1

    def move_a_word(self):
        self._line()
        click("visemo.move_word", word=self._chance.randrange(3), frames=self._pick([-3, 2]))

    def blink(self):
        self._character()
        click("visemo.gesture", kind="blink")

    def type_a_start(self):
        self._line().frame = self._frame()

    def add_a_line(self):
        self._character()
        click("visemo.import_line", filepath=str(WORDED))

    def remove_a_line(self):
        self._line()
        click("visemo.remove_line")

    def move_a_strip(self):
        setattr(self._strip(), STRIP_START, self._frame())

    def trim_a_strip(self):
        strip = self._strip()
        setattr(strip, STRIP_END, getattr(strip, STRIP_END) - 15)

    def mute_a_strip(self):
        strip = self._strip()
        strip.mute = not strip.mute

    def delete_a_strip(self):
        strips(self._scene).remove(self._strip())

    def type_an_end_frame(self):
        self._scene.frame_end = self._chance.randint(60, 400)

    def change_the_frame_rate(self):
        self._scene.render.fps = self._pick([12, 24, 30])

    def move_a_character(self):
        self._character().location.y += self._chance.uniform(-1, 1)

    def key_the_prop(self):
        prop = self._prop()
        prop.location.x = self._chance.uniform(-2, 2)
        prop.keyframe_insert("location")

    def look_at_the_prop(self):
        self._character().visemo.look_at = self._prop()

    def leave_the_conversation(self):
        settings = self._character().visemo
        settings.converses = not settings.converses

    def duplicate_a_character(self):
        self._need_room()
        character = self._character()
        for part in character.children:
            part.select_set(True)
        click("object.duplicate")

    def delete_a_character(self):
        character = self._character()
        for part in character.children:
            part.select_set(True)
        click("object.delete")

    def copy_the_scene(self):
        self._need_room()
        click("scene.new", type=self._pick(["LINK_COPY", "LINK_COPY", "EMPTY", "FULL_COPY"]))
        show(self._scene)

    def open_another_scene(self):
        show(self._pick(bpy.data.scenes))

    def append_a_character(self):
        self._need_room()
        click("wm.append", directory=f"{self._library}/Collection", filename="Cast")

    def link_a_character(self):
        self._need_room()
        link_cast(self._library)


EDITS = [name for name in vars(Animator) if not name.startswith("_")]


def animators_work():
    """All that the animator has made, by name."""

    def keys(owner):
        curves = curves_of(owner.animation_data)
        return {each.data_path: [key.co[:] for key in each.keyframe_points] for each in curves}

    def settings(own):
        lines = [(line.data, line.edits, line.sound and line.sound.name) for line in own.lines]
        return lines, own.emotions.anger, own.seed, own.gestures, len(own.mapping), own.failure

    work = {
        each.name_full: (keys(each), is_character(each) and settings(each.visemo))
        for each in bpy.data.objects
        if each.users_scene
    }
    for scene in bpy.data.scenes:
        sounds = sorted((each.name, getattr(each, STRIP_START)) for each in all_strips(scene))
        work[scene.name] = sounds, len(scene.timeline_markers)
    return work


def rounded(value):
    if isinstance(value, dict):
        return {name: rounded(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(rounded, value))
    return round(value, 2) if isinstance(value, float) else value


def assert_speaks(character):
    if not (lines := character.visemo.lines):
        return
    shapes = character.children[0].data.shape_keys
    strip = our_strip(shapes) or next(performed_strips(shapes))
    jaw = curves_of(strip).find('key_blocks["jawOpen"].value')
    for line in lines:
        assert max(map(jaw.evaluate, range(line.frame, line.frame + 60))) > 0.1, character.name


@needs_sound
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_any_edits_equal_a_whole_bake_and_lose_nothing(shot, seed, tmp_path):
    chance = random.Random(seed)
    animator, steps, undone = Animator(chance, shot["library"]), [animators_work()], []
    done = set()
    for _ in range(STEPS):
        roll = chance.random()
        if roll < 0.25 and steps[1:]:
            print("undo")
            undo()
            undone.append(steps.pop())
            assert rounded(animators_work()) == rounded(steps[-1])
        elif roll < 0.45 and undone:
            print("redo")
            redo()
            steps.append(undone.pop())
            assert rounded(animators_work()) == rounded(steps[-1])
        else:
            print(edit := chance.choice(EDITS))
            try:
                getattr(animator, edit)()
            except NothingToEditError:
                continue
            done.add(edit)
            push_undo()
            steps, undone = [*steps, animators_work()], []
        if chance.random() < 0.5:  # else the next step comes before any timer
            run_timers()
        if chance.random() < 0.3:
            bpy.context.scene.frame_set(chance.randint(1, 250))
    settle()
    work = animators_work()
    if chance.random() < 0.3:
        reopen(tmp_path / "saved.blend")
    assert rounded(animators_work()) == rounded(work)
    for scene in sorted(bpy.data.scenes, key=lambda each: each != bpy.context.scene):
        if scene != bpy.context.scene:
            show(scene)
            settle()
        if not done & {"trim_a_strip", "mute_a_strip", "delete_a_strip"}:
            for character in characters(scene):
                assert_speaks(character)
        assert_same_as_whole_bake(range(-30, 420))
