"""Stores what every release can, and notes what it saw. A release runs it in an empty folder.

Its imports are that release's, `scenes` and `support` among them, so they never change.
"""

import json
import shutil
import sys
from pathlib import Path

import bpy
import numpy as np

import visemo
import visemo_farm
from released.observing import observe
from released.surface import addon_on
from scenes import link, say, select, speaker
from support import EXAMPLES, HELLO, timed, write_grid
from visemo.presets import forget_presets
from visemo_farm.cli import commands

HERE = Path.cwd()


def run(*words):
    commands(list(map(str, words)), standalone_mode=False)


def save(name):
    """Save NAME.blend, and what it holds and plays as NAME.json."""
    bpy.context.scene.frame_set(1)
    bpy.context.view_layer.update()
    bpy.ops.wm.save_as_mainfile(filepath=str(HERE / f"{name}.blend"))
    Path(f"{name}.json").write_text(json.dumps(observe()))


def store_presets():
    speech = visemo.read_speech(HELLO)
    for name, attitude in {"plain": None, "acted": "tender"}.items():
        visemo.export(visemo.perform(speech, attitude=attitude), f"{name}.csv", "livelink")
        for suffix in (".wav", ".TextGrid"):
            shutil.copy(HELLO.with_suffix(suffix), name + suffix)
    run("attitude", "train", "learned", "plain.csv", "acted.csv")
    run("save-emotion", "smirk", "acted.csv", "--at", 1.5)
    run("save-emotion", "unused", "plain.csv", "--at", 1)
    # Whole copies, as people make in order to change one number.
    shutil.copytree(Path(sys.modules["visemo_presets"].__file__).parent, "copied")
    forget_presets()


def store_face():
    # Five keyposes are stored as eighteen would be, and render much sooner.
    maker = sys.modules[visemo_farm.face_from_rig.__module__]
    maker.RIG_VISEMES, maker.RIG_EMOTION_VISEMES = (maker.REST, "p1", "a", "u"), (maker.REST,)
    visemo_farm.face_from_rig(
        "head", "photo.face", emotions=["joy"], quality="draft", size=(160, 160)
    )


def store_rig():
    rig = speaker()
    settings, scene = rig.visemo, bpy.context.scene
    scene.frame_set(70)
    say(EXAMPLES / "moods.TextGrid")
    scene.frame_set(20)
    say(write_grid(HERE / "word.TextGrid", "m a m a", words=timed("mama:0.4")), show_words=True)
    bpy.ops.visemo.import_take(filepath=str(HERE / "acted.csv"))
    settings.lines[0].attitude, settings.lines[2].emphasis = "learned", "mama:0.8"
    for frame, level in {1: 0, 60: 1}.items():
        settings.emotions.joy = level
        settings.emotions.keyframe_insert("joy", frame=frame)
    settings.emotions.smirk, settings.emotions.surprise = 0.3, 0.2
    settings.pad.arousal, settings.pep.brow_raise_left = 0.25, 0.5
    settings.style.strength, settings.style.gaze, settings.seed = 1.25, False, 7
    settings.mapping["cheekPuff"].source = "joy*0.5"
    settings.look_at = link("Target", None)
    settings.look_at.location = 2, -9, 3
    undriven = bpy.data.objects["Face"].data.shape_keys.key_blocks["tongueOut"]
    for frame in (1, 30):
        scene.frame_set(frame)
        undriven.value = 1
        undriven.keyframe_insert("value")
    bpy.ops.visemo.save_mapping(filepath=str(HERE / "presets/rigs/mine.toml"))


def store_shot(add_markers):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    store_rig()
    bpy.ops.visemo.import_face(filepath=str(HERE / "photo.face"))
    say()
    bpy.ops.visemo.pick_emotion(emotion="joy")
    bpy.ops.visemo.add_sketch(seed=3)
    say()
    bpy.ops.visemo.pick_emotion(emotion="anger")
    bpy.ops.mesh.primitive_uv_sphere_add(segments=48, ring_count=48, location=(9, 0, 0))
    add_markers(bpy.context.object)
    select(bpy.data.objects["Rig"])
    save("shot")


def store_queued_shot(*options):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    speaker()
    bpy.data.objects["Cube"].keyframe_insert("location", frame=1)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = 32, 24, 5
    bpy.ops.wm.save_as_mainfile(filepath=str(HERE / "cube.blend"))
    options += "--name=olá", "--priority=low", "--chunk=2", "--keep-frames=png"
    run("farm", "submit", "cube.blend", "-o", "cube.mp4", *options)


def note_readings(find_attitude, emotions, load_face, dumps):
    face, take = load_face(Path("photo.face")), visemo.read_capture("acted.csv")
    Path("take.json").write_text(dumps(take))
    Path("report.txt").write_text(face.report())
    np.savez(
        "readings.npz",
        attitude=find_attitude("learned").contours(6),
        emotion=emotions()["smirk"].units,
        take=np.column_stack([take.times, take.faps, take.units]),
        keys=face.keys,
        cheeks=face.tiles("cheeks", np.arange(len(face.keyposes))),
    )


def store_common(add_markers, *options):
    """`options` are those of the farm's shot."""
    assert Path(visemo.__file__).is_relative_to(sys.argv[1]), "this is not the release"
    store_presets()
    store_face()
    with addon_on():
        store_shot(add_markers)
        store_queued_shot(*options)
    visemo.export(visemo.perform(visemo.read_speech(HELLO), "joy"), "export.json", "json")
