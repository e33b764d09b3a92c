"""What is bad in the storage fails alone, and what has finished costs nothing."""

import json
import shutil
import sys
from pathlib import Path

import bpy
import pytest
from hypothesis import given

from mutations import EDITS, mutated, tries
from scene_kinds import FRAMES, built, picture, textured
from support import is_windows, needs_windows, refusal, tone, write_wav
from visemo.shots import listing
from visemo.shots.deliveries import deliver, delivered_to, order_delivery
from visemo.shots.frozen_files import check_files, list_files
from visemo.shots.identity import identify
from visemo.shots.local import HOME_VARIABLE
from visemo.shots.order import Order
from visemo.shots.storage import Storage
from visemo_blender.compat import strips
from visemo_blender.shots.description import describe
from visemo_blender.shots.needed_files import needed_files
from visemo_blender.standalone.data_walk import find_properties, is_path
from visemo_farm.queue.page import _html


@pytest.fixture
def storage(tmp_path, monkeypatch):
    monkeypatch.setenv(HOME_VARIABLE, str(tmp_path))
    return made(tmp_path / "storage")


def made(root):
    identify(root)
    return Storage(root)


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
    storage = made(tmp_path_factory.mktemp("storage"))
    path = queued(storage).folder / "shot.json"
    path.write_bytes(mutated(path.read_bytes(), edits))
    (shot,) = storage.shots()
    status = shot.status()
    if status.state == "queued":
        assert list(shot.unfinished_chunks())
    else:
        assert (status.state, status.error.startswith(str(path))) == ("failed", True)
    assert ("waiting" if status.state == "queued" else "failed") in _html(storage)


@pytest.mark.parametrize("text", ["", "[]", "7", '{"name": 7, "state": 1, "time": "x"}'])
def test_damaged_notes_stop_nothing(storage, tmp_path, text):
    noted, ended = queued(storage), queued(storage)
    for folder in (storage.root / "workers", tmp_path / "deliveries", noted.folder / "attempts"):
        folder.mkdir(exist_ok=True)
        (folder / "0.a.json").write_text(text)
    finish(ended, "a video")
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


@pytest.mark.parametrize("name", ["skin2.<UDIM>", "4k_<UDIM>_v3", "lod0_<UVTILE>_2"])
def test_tiles_are_found_whatever_other_digits_their_name_holds(tmp_path, name):
    built("plain", tmp_path / "shot")
    tile = picture(tmp_path / f"{name.replace('<UDIM>', '1001').replace('<UVTILE>', 'u1_v1')}.png")
    image = textured(tile, "TILED").image
    image.filepath = str(tmp_path / f"{name}.png")
    assert needed_files(range(1, 2)) == [Path(tile)]


@pytest.mark.filterwarnings("error::visemo.VisemoWarning")
@pytest.mark.parametrize("fate", ["packed", "replaced"])
def test_a_strips_first_sound_is_not_missed(tmp_path, fate):
    built("plain", tmp_path / "shot")
    first, second = (write_wav(tmp_path / name, tone(0.1)) for name in ("a.wav", "b.wav"))
    strip = strips(bpy.context.scene).new_sound("Line", str(first), 1, 1)
    if fate == "packed":
        strip.sound.pack()
    else:
        strip.sound = bpy.data.sounds.load(str(second))
    assert needed_files(range(1, 2)) == ([] if fate == "packed" else [second])


def test_a_spoilt_file_fails_its_own_shot_and_no_later_one(storage, tmp_path):
    (source := tmp_path / "wall.png").write_text("a picture")

    def submitted():
        with storage.freezing(queued(storage).order, {"wall.png": source}) as shot:
            return shot

    ((first := submitted()).folder / "files/wall.png").write_text("cut")
    assert "was lost or changed" in refusal(check_files, first.folder)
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


def test_a_file_that_a_disk_kept_once_is_found_in_each_of_its_spellings(storage, tmp_path):
    (texture := tmp_path / "a.png").write_text("pixels")
    names = "C/Proj/Café.png", "c/proj/CAFE\u0301.png", "c/PROJ/cache.bphys"
    order = Order("a", "a.blend", "Scene", (1, 4, 1), 24, (4, 2), in_one_piece=True)
    with storage.freezing(order, dict.fromkeys(names, texture)) as shot:
        pass
    shutil.rmtree(files := shot.folder / "files")
    (files / "C/Proj").mkdir(parents=True)
    for name in ("Café.png", "cache.bphys"):
        shutil.copy(texture, files / "C/Proj" / name)
    check_files(shot.folder)
    assert [(files / name).read_text() for name in names] == ["pixels"] * 3


def test_no_spelling_leads_out_of_the_shot(storage, tmp_path):
    (files := (shot := queued(storage)).folder / "files").mkdir()
    (files / "a.png").touch()
    outside = tmp_path / "STORAGE" / (files / "a.png").relative_to(storage.root)
    list_files(shot.folder, [], [str(outside)])
    before = set(tmp_path.rglob("*"))
    check_files(shot.folder)
    assert set(tmp_path.rglob("*")) == before


def test_two_files_never_become_one(storage, tmp_path):
    files = {name: tmp_path / str(number) for number, name in enumerate(["a.png", "A.png"])}
    for name, path in files.items():
        path.write_text(name)

    def freeze():
        with storage.freezing(Order("a", "a.blend", "Scene", (1, 4, 1), 24, (4, 2)), files) as shot:
            pass
        return [(shot.folder / "files" / name).read_text() for name in files]

    if Path(str(tmp_path).swapcase()).exists():
        assert "differs only in case" in refusal(freeze)
    else:
        assert freeze() == list(files)


@needs_windows
def test_an_open_video_is_neither_cleaned_nor_replaced_until_it_is_closed(storage, tmp_path):
    finish(shot := queued(storage), "new")
    order_delivery(shot, output := tmp_path / "a.mp4")
    output.write_text("old")
    with shot.video.open(), output.open():
        assert "video.mp4: cannot be moved: it is open in" in refusal(storage.clean, shot)
        with pytest.warns(UserWarning, match="open in another program"):
            deliver()
    assert (shot.status().state, output.read_text()) == ("done", "old")
    storage.clean(shot)
    deliver()
    assert output.read_text() == "new"


@pytest.mark.skipif(not is_windows, reason="only there does Blender list no long folder")
def test_a_bake_that_blender_would_not_find_is_refused(storage):
    shot = queued(storage)
    list_files(shot.folder, [], [f"{'long/' * 50}cloth.bphys"])
    assert "too long a path" in refusal(check_files, shot.folder)
