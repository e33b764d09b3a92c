"""What is bad in the storage fails alone, and what has finished costs nothing."""

import json
import sys
from pathlib import Path

import bpy
import pytest
from hypothesis import given

from mutations import EDITS, mutated, tries
from scene_kinds import FRAMES, built
from support import refusal
from visemo.shots import listing
from visemo.shots.deliveries import deliver, delivered_to, order_delivery
from visemo.shots.local import HOME_VARIABLE
from visemo.shots.order import Order
from visemo.shots.storage import Storage
from visemo_blender.shots.description import describe
from visemo_blender.shots.needed_files import needed_files
from visemo_blender.standalone.data_walk import find_properties, is_path
from visemo_farm.queue.page import _html


@pytest.fixture
def storage(tmp_path, monkeypatch):
    monkeypatch.setenv(HOME_VARIABLE, str(tmp_path))
    return Storage(tmp_path / "storage")


def queued(storage):
    with storage.freezing(Order("a", "a.blend", "Scene", (1, 4, 1), 24, (4, 2)), {}) as shot:
        return shot


def finish(shot, content):
    shot.video.write_text(content)
    shot.end("done")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"frames": [1, 4.5, 1]}, "its frames cannot be"),
        ({"frames": [1, 10**6, 1]}, "has 1,000,000 frames"),
        ({"blender": ["5", "0"]}, "its blender cannot be"),
        ({"name": 7}, "its name cannot be 7"),
        ({"fps": float("nan")}, "its fps cannot be"),
        ({"version": "1"}, "missing or damaged"),
        ({"version": 99}, "a newer Visemo"),
    ],
)
def test_a_bad_order_fails_with_its_reason(storage, fields, cause):
    path = queued(storage).folder / "shot.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))
    status = storage.shots()[0].status()
    assert (status.state, cause in status.error) == ("failed", True)
    assert "failed" in _html(storage)


@tries(60)
@given(EDITS)
def test_a_damaged_order_is_queued_or_fails_alone(tmp_path_factory, edits):
    storage = Storage(tmp_path_factory.mktemp("storage"))
    path = queued(storage).folder / "shot.json"
    path.write_bytes(mutated(path.read_bytes(), edits))
    (shot,) = storage.shots()
    status = shot.status()
    if status.state == "queued":
        assert list(shot.unfinished_chunks())
    else:
        assert (status.state, status.error.startswith(str(path))) == ("failed", True)
    assert status.state in _html(storage)


@pytest.mark.parametrize("text", ["", "[]", "7", '{"name": 7, "state": 1, "time": "x"}'])
def test_damaged_notes_stop_nothing(storage, tmp_path, text):
    noted, ended = queued(storage), queued(storage)
    for folder in (storage.root / "workers", tmp_path / "deliveries", noted.folder / "attempts"):
        folder.mkdir(exist_ok=True)
        (folder / "0.a.json").write_text(text)
    (ended.folder / "ended.json").write_text(text)
    deliver()
    assert (noted.status().state, storage.workers()) == ("queued", [])
    assert "ended.json: damaged" in _html(storage)
    ended.retry()
    assert set(storage.active()) == {noted, ended}


def test_an_older_shot_never_overwrites_a_newer(storage, tmp_path):
    older, newer = queued(storage), queued(storage)
    for shot in (older, newer):
        order_delivery(shot, output := tmp_path / "out.mp4")
    for shot, content in [(newer, "new"), (older, "old")]:
        finish(shot, content)
        deliver()
    assert (output.read_text(), delivered_to(older.id)) == ("new", None)


def test_an_idle_look_opens_nothing_more_for_finished_shots(storage, tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "SETTLING", -1)
    events = []
    sys.addaudithook(lambda event, _: events is not None and events.append(event))

    def cost(more):
        for _ in range(more):
            order_delivery(shot := queued(storage), tmp_path / "out.mp4")
            finish(shot, "")
        for _ in range(2):
            events.clear()
            deliver(), storage.active(), _html(storage)
        return len(events)

    costs, events = [cost(30), cost(100)], None
    assert costs[0] == costs[1]


@pytest.mark.parametrize(
    ("kind", "lost", "named"),
    [
        ("tiles", "skin.1002.png", "skin.1002.png"),
        ("sequence", f"clip_{FRAMES - 2:03}.png", f"clip_{FRAMES - 2:03}.png"),
        ("ies_light", "lamp.ies", "lamp.ies"),
        ("cloth_baked_to_disk", "blendcache_shot", "the baked cache of Cube"),
    ],
)
def test_a_missing_part_is_named_before_anything_is_queued(tmp_path, kind, lost, named):
    blend = built(kind, tmp_path / "shot")
    blend.with_name(lost).rename(tmp_path / "gone")
    assert named in refusal(describe, bpy.context.scene, "shot", blend, blend)


def test_a_spoilt_file_fails_its_own_shot_and_no_later_one(storage, tmp_path):
    (source := tmp_path / "wall.png").write_text("a picture")

    def submitted():
        with storage.freezing(queued(storage).order, {"wall.png": source}) as shot:
            return shot

    ((first := submitted()).folder / "files/wall.png").write_text("cut")
    assert "was lost or changed" in refusal(first.check_files)
    assert (submitted().folder / "files/wall.png").read_text() == "a picture"


def test_a_retry_by_the_first_release_is_noticed(storage):
    (shot := queued(storage)).cancel()
    (shot.folder / "ended.json").unlink()
    assert (shot.status().state, storage.active()) == ("queued", [shot])


def test_a_path_that_is_a_folder_is_not_searched(tmp_path):
    built("plain", tmp_path / "shot")
    (tmp_path / "private.json").touch()
    bpy.data.objects.new("Fog", fog := bpy.data.volumes.new("Fog"))
    fog.filepath = bpy.data.objects["Cube"].modifiers.new("Nodes", "NODES").bake_directory = "//../"
    assert needed_files(range(1, 2)) == []


def test_another_addons_settings_are_not_searched_even_if_it_leaves_them_behind(tmp_path):
    built("plain", tmp_path / "shot")
    blend = Path(bpy.data.filepath)
    path = bpy.props.StringProperty(subtype="FILE_PATH", default="//gone.png")
    group = type("Theirs", (bpy.types.PropertyGroup,), {"__annotations__": {"path": path}})
    bpy.utils.register_class(group)
    bpy.types.Scene.theirs = bpy.props.PointerProperty(type=group)
    bpy.types.Object.tidied = bpy.props.IntProperty()
    try:
        assert list(find_properties(lambda each: each.identifier == "path" and is_path(each))) == []
        before = describe(bpy.context.scene, "shot", blend, blend)
        bpy.utils.unregister_class(group)
        del bpy.types.Object.tidied
        after = describe(bpy.context.scene, "shot", blend, blend)
        assert (after.files, after.digest.doubt) == (before.files, "")
    finally:
        del bpy.types.Scene.theirs


@pytest.mark.skipif(not hasattr(bpy.types, "GeometryNodeImportSTL"), reason="it has no such node")
def test_a_path_given_to_a_modifier_is_frozen(tmp_path):
    built("plain", tmp_path / "shot")
    (tmp_path / "shot/big.stl").touch()
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    tree.interface.new_socket("Path", socket_type="NodeSocketString").default_value = "//big.stl"
    bpy.data.objects["Cube"].modifiers.new("Nodes", "NODES").node_group = tree
    assert needed_files(range(1, 2)) == [tmp_path / "shot/big.stl"]
