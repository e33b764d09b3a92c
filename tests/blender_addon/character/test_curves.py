"""What we take to play is what Blender plays, and no edit of a curve goes unseen."""

import importlib

import bpy
import numpy as np
import pytest

from scenes import key_of, link, played, reopen, select, settle, speaker
from visemo_blender.character.curves import curve_checksum, playing_curves, strip_checksum
from visemo_blender.character.nla import our_strip
from visemo_blender.compat import copy_slot, curves_of, put_in_group

MODULE = "bl_ext.user_default.visemo"
LAYERS = ("low", "high", "active")
FRAMES = np.arange(-20, 700, 0.5)


def keyed(owner, name, values):
    for frame, value in values.items():
        owner[name] = value
        owner.keyframe_insert(f'["{name}"]', frame=frame, group="Group")
    return curves_of(owner.animation_data).find(f'["{name}"]')


def push_down(owner):
    own = owner.animation_data
    strip = own.nla_tracks.new().strips.new("Pushed", 1, own.action)
    copy_slot(own, strip)
    own.action = None
    return strip


def stacked():
    """Two strips and an action, which each key a property of their own."""
    owner = select(link("Empty", None))
    for name in LAYERS:
        keyed(owner, name, {1: 1.0, 9: 2.0})
        if name != "active":
            push_down(owner)
    return owner


def moved_by_blender(owner):
    for name in LAYERS:
        owner[name] = 0.0
    owner.update_tag()
    bpy.context.scene.frame_set(5)
    return [name for name in LAYERS if owner[name]]


def moved_by_our_account(owner):
    return [curve.data_path[2:-2] for curve, _ in playing_curves(owner)]


def _leave_only_a_generator(curve):
    curve.keyframe_points.clear()
    curve.modifiers.new("GENERATOR")


def _leave_only_noise(curve):
    curve.keyframe_points.clear()
    curve.modifiers.new("NOISE")


@pytest.mark.parametrize("layer", LAYERS[1:])
@pytest.mark.parametrize(
    ("edit", "still_plays"),
    [
        (lambda curve: setattr(curve, "mute", True), False),
        (lambda curve: setattr(curve.group, "mute", True), False),
        (lambda curve: curve.keyframe_points.clear(), False),
        (lambda curve: curve.convert_to_samples(1, 9), True),
        (lambda curve: setattr(curve, "hide", True), True),
        (_leave_only_a_generator, True),
        (_leave_only_noise, False),
    ],
)
def test_a_curve_plays_when_blender_plays_it(edit, still_plays, layer):
    owner = stacked()
    edit(next(curve for curve, _ in playing_curves(owner) if layer in curve.data_path))
    assert moved_by_our_account(owner) == moved_by_blender(owner)
    assert (layer in moved_by_our_account(owner)) == still_plays


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({}, "low high active"),
        ({"nla_tracks[0].mute": True}, "high active"),
        ({"nla_tracks[1].strips[0].mute": True}, "low active"),
        ({"nla_tracks[1].is_solo": True}, "high"),
        ({"nla_tracks[1].is_solo": True, "nla_tracks[1].mute": True}, "high"),
        ({"nla_tracks[1].is_solo": True, "nla_tracks[1].strips[0].mute": True}, ""),
        ({"use_nla": False}, "active"),
        ({"use_nla": False, "nla_tracks[1].is_solo": True}, "active"),
    ],
)
def test_a_layer_plays_when_blender_plays_it(changes, wanted):
    owner = stacked()
    for path, value in changes.items():
        holder, _, name = f"animation_data.{path}".rpartition(".")
        setattr(owner.path_resolve(holder), name, value)
    assert moved_by_our_account(owner) == moved_by_blender(owner) == wanted.split()


def in_nla_editor(owner, operator):
    area = bpy.context.screen.areas[0]
    area.type = "NLA_EDITOR"
    tracks = owner.animation_data.nla_tracks
    for track in tracks:
        track.select = track.strips[0].select = track == tracks[0]
    tracks.active = tracks[0]
    with bpy.context.temp_override(area=area):
        assert operator() == {"FINISHED"}


def test_strips_inside_a_meta_strip_play():
    owner = stacked()
    in_nla_editor(owner, bpy.ops.nla.meta_add)
    assert moved_by_our_account(owner) == moved_by_blender(owner) == list(LAYERS)
    owner.animation_data.nla_tracks[0].strips[0].mute = True
    assert moved_by_our_account(owner) == moved_by_blender(owner) == ["high", "active"]


def test_tweak_mode_changes_nothing():
    owner = stacked()
    before = list(playing_curves(owner))
    in_nla_editor(owner, bpy.ops.nla.tweakmode_enter)
    assert owner.animation_data.action == before[0][1].action
    assert list(playing_curves(owner)) == before


def test_our_curves_are_not_the_animators_even_in_tweak_mode():
    rig = speaker()
    assert len(curves_of(our_strip(rig)))
    assert not list(playing_curves(rig))
    in_nla_editor(select(rig), bpy.ops.nla.tweakmode_enter)
    assert rig.animation_data.use_tweak_mode
    assert not list(playing_curves(rig))


def intricate_curve():
    curve = keyed(link("Empty", None), "x", {1: 0.0, 20: 1.0, 40: 0.0, 60: 2.0, 80: 1.0})
    for key, kind in zip(curve.keyframe_points[1:], ("BACK", "ELASTIC", "LINEAR"), strict=False):
        key.interpolation = kind
    noise = curve.modifiers.new("NOISE")
    noise.use_restricted_range, noise.frame_end, noise.frame_start = True, 600, 500
    curve.modifiers.new("GENERATOR").use_additive = True
    envelope = curve.modifiers.new("ENVELOPE")
    for frame in (450, 550, 650):
        envelope.control_points.add(frame)
    return curve


def change(holder, path, value):
    *steps, name = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        holder = holder[step] if isinstance(step, int) else getattr(holder, step)
    if hasattr(holder, "foreach_set"):  # setting one point of an envelope can crash Blender
        holder.foreach_set(name, value)
    else:
        setattr(holder, name, value)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("extrapolation", "LINEAR"),
        ("keyframe_points.4.co", (80, 3)),
        ("keyframe_points.0.handle_right", (8, 1)),
        ("keyframe_points.1.handle_left", (12, 3)),
        ("keyframe_points.3.interpolation", "CONSTANT"),
        ("keyframe_points.1.easing", "EASE_IN_OUT"),
        ("keyframe_points.1.back", 4),
        ("keyframe_points.2.amplitude", 4),
        ("keyframe_points.2.period", 9),
        ("modifiers.0.strength", 3),
        ("modifiers.0.frame_start", 520),
        ("modifiers.0.mute", True),
        ("modifiers.1.coefficients", (1, 1)),
        ("modifiers.2.control_points.max", (1, 2, 1)),
    ],
)
def test_whatever_changes_a_curves_values_changes_its_checksum(path, value):
    curve = intricate_curve()
    values, checksum = list(map(curve.evaluate, FRAMES)), curve_checksum(curve)
    change(curve, path, value)
    assert list(map(curve.evaluate, FRAMES)) != values
    assert curve_checksum(curve) != checksum


def test_sampled_points_count():
    curve = keyed(link("Empty", None), "x", {1: 0.0, 20: 1.0})
    curve.convert_to_samples(1, 20)
    checksum = curve_checksum(curve)
    curve.sampled_points[5].co.y += 1
    assert curve_checksum(curve) != checksum


def test_selecting_folding_and_reopening_change_no_checksum(tmp_path):
    curve = intricate_curve()
    strip = push_down(bpy.data.objects["Empty"])
    strip.blend_in = 10
    before = curve_checksum(curve), strip_checksum(strip)
    curve.keyframe_points[0].select_control_point = curve.modifiers[0].show_expanded = False
    curve.modifiers[0].active, curve.lock, strip.name = True, True, "Renamed"
    bpy.context.scene.frame_set(6)
    reopen(tmp_path / "curve.blend")
    [(curve, strip)] = playing_curves(bpy.data.objects["Empty"])
    assert (curve_checksum(curve), strip_checksum(strip)) == before


def _key_influence(strip):
    strip.use_animated_influence = True
    strip.fcurves[0].keyframe_points.insert(30, 0.2)


@pytest.mark.parametrize(
    "edit",
    [
        *{"scale": 2, "repeat": 2, "frame_start_ui": 9, "action_frame_end": 10}.items(),
        *{"blend_in": 8, "blend_out": 8, "use_reverse": True, "use_animated_time": True}.items(),
        *{"blend_type": "SUBTRACT", "extrapolation": "NOTHING"}.items(),
        _key_influence,
    ],
)
def test_whatever_changes_how_a_strip_plays_changes_its_checksum(edit):
    owner = link("Empty", None)
    keyed(owner, "x", {1: 1.0, 20: 2.0})
    strip = push_down(owner)
    values, checksum = played(lambda: owner["x"], range(40)), strip_checksum(strip)
    edit(strip) if callable(edit) else setattr(strip, *edit)
    owner.update_tag(refresh={"TIME"})
    assert (played(lambda: owner["x"], range(40)) != values).any()
    assert strip_checksum(strip) != checksum


@pytest.mark.parametrize("muted", ["curve", "group"])
@pytest.mark.parametrize("then", ["unmapped", "cleared"])
def test_a_channel_of_ours_that_was_muted_mid_word_is_still_put_to_rest(muted, then):
    rig = speaker()
    strip = our_strip(key_of("jawOpen").id_data)
    curve = curves_of(strip).find('key_blocks["jawOpen"].value')
    bpy.context.scene.frame_set(max(range(90), key=curve.evaluate))
    put_in_group(strip, curve, "Jaw")
    (curve if muted == "curve" else curve.group).mute = True
    assert key_of("jawOpen").value > 0.1
    if then == "cleared":
        importlib.import_module(f"{MODULE}.character.keys.bake").clear(rig)
    else:
        next(row for row in rig.visemo.mapping if row.name == "jawOpen").source = ""
        settle()
    assert key_of("jawOpen").value == 0
