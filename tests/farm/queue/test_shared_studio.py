"""Three users on four hosts, while their share is unmounted, filled and made read-only."""

import subprocess
import time

import bpy
import numpy as np
import pytest
from PIL import Image

from farms import until
from hosts import Host, Studio, why_impossible
from scene_kinds import saved, scripted_scene, small_scene

pytestmark = pytest.mark.slow

NAMED_WITHIN = 20  # seconds


@pytest.fixture
def studio():
    if cause := why_impossible():
        pytest.skip(cause)
    with Studio() as own:
        own.set_up()
        yield own


def pixels(folder):
    return np.array([Image.open(path) for path in sorted(folder.glob("[0-9]*.png"))])


def saved_and_rendered(path):
    """The open scene's file, and its frames as Blender renders them alone."""
    bpy.context.scene.render.filepath = f"{path.with_suffix('')}/"
    saved(path)
    bpy.ops.render.render(animation=True)
    for each in (path.parent, path):
        each.chmod(0o755)
    return path, pixels(path.with_suffix(""))


def test_three_users_on_four_hosts(studio):
    anna, ben = Host(studio, "pc1", "anna", "022", 40), Host(studio, "pc2", "ben", "077", -40)
    first, second = Host(studio, "w1", "visemo", "077"), Host(studio, "w2", "visemo", "022", 40)
    for worker in (first, second):
        worker.start("worker", "--threads=1", "--trust-scripts")
    ben.start("page")
    share = studio.server.seen(studio.share)

    def named(*phrases):
        """In Anna's terminal and on Ben's page."""
        start = time.monotonic()
        for shown in (lambda: anna.run("status").stdout, ben.page):
            until(lambda shown=shown: all(map(shown().__contains__, phrases)), NAMED_WITHIN)
        assert time.monotonic() - start < NAMED_WITHIN

    def finishes(shot, frames):
        anna.run("wait", shot, "--timeout=90")
        assert np.array_equal(pixels(share / "shots" / shot / "frames"), frames)

    def under_way(shot):
        until(lambda: [*share.glob(f"shots/{shot}/frames/[0-9]*")])

    scripted_scene(10, "time.sleep(0.6 * ('VISEMO_SCRATCH' in os.environ))")
    slow, slow_frames = saved_and_rendered(studio.folder / "slow/slow.blend")
    small_scene(8).objects["Cube"].scale = 0.3, 0.3, 0.3
    bens, bens_frames = saved_and_rendered(studio.folder / "sc020/anim.blend")
    small_scene(8)
    annas, annas_frames = saved_and_rendered(studio.folder / "sc010/anim.blend")
    until(lambda: all("is ready" in each.said for each in (first, second)))

    # Whatever the umasks and the clocks, each renders once, and status says whose it is.
    own, other = anna.submit(annas), ben.submit(bens, "--chunk=1")
    finishes(own, annas_frames)
    finishes(other, bens_frames)
    assert (first.said + second.said).count(f"{other}: frame") == 8
    for client in (anna, ben):
        report = client.status()
        assert {shot["id"]: shot["owner"] for shot in report["shots"]} == {
            own: "anna@pc1",
            other: "ben@pc2",
        }
        assert [each["host"] for each in report["workers"]] == ["w1", "w2"]

    # A worker loses the share, and the other renders a retake, which goes by the file.
    second.unmount()
    named(f"{second.storage}: is not this farm")
    bpy.data.objects["Cube"].location.z = 2
    bpy.data.objects["Cube"].keyframe_insert("location", frame=7)
    _, annas_frames = saved_and_rendered(annas)
    retake = anna.run("submit", annas, "--retake=anim", "--frames=2-7")
    assert f"Builds on {own}, which anna@pc1 made from {annas}" in retake.stderr
    finishes(retake.stdout.strip(), annas_frames)
    assert not [*second.seen(second.storage).iterdir()]
    second.mount()

    # An animator loses it: nothing is submitted there, and no shot seems to have ended.
    held = ben.submit(bens, "--tags=gpu", "--name=held")
    waiting = anna.start("wait", held)
    until(lambda: "no worker has the tag gpu" in anna.said)
    anna.unmount()
    until(lambda: "is the share mounted?" in anna.said, NAMED_WITHIN)
    for command in (["submit", annas], ["wait"], ["status"], ["clean"]):
        assert "is the share mounted?" in anna.run(*command, fails=True).stderr
    assert (waiting.poll(), [*anna.seen(anna.storage).iterdir()]) == (None, [])
    anna.mount()

    # The share fills. A colleague can still cancel and clean, and that makes room.
    shot = ben.submit(slow)
    under_way(shot)
    fill = ["dd", "if=/dev/zero", f"of={share}/junk", "oflag=append", "conv=notrunc", "bs=1k"]
    for _ in range(3):  # as drafts come and go
        subprocess.run(fill, capture_output=True)
    named("Waiting: ", "No space left on device")
    assert "ben@pc2" in anna.run("cancel", "held").stdout
    assert waiting.wait(NAMED_WITHIN) == 1
    anna.run("clean", held, other)
    finishes(shot, slow_frames)
    (share / "junk").unlink()

    # It turns read-only for one worker, and then for everyone.
    first.remount("ro")
    named(f"{first.storage}: cannot be written: Read-only file system")
    first.remount("rw")
    under_way(shot := anna.submit(slow))
    studio.server.insist("mount -o remount,ro {}", studio.share)
    named("cannot be written: Read-only file system")
    for command in (["cancel", shot], ["clean", own]):
        assert "Read-only file system" in ben.run(*command, fails=True).stderr
    studio.server.as_root("mount -o remount,rw {}", studio.share)
    finishes(shot, slow_frames)

    # A shot that only its owner can write to, as an earlier release made them, holds up no other.
    under_way(closed := anna.submit(slow, "--priority=high"))
    studio.server.insist("chmod -R g-w {}", studio.share / "shots" / closed)
    named("every host that could render it is set aside", "Permission denied")
    finishes(ben.submit(bens), bens_frames)
    studio.server.insist("chmod -R g+w {}", studio.share / "shots" / closed)
    finishes(closed, slow_frames)

    assert not [*share.glob("shots/*/attempts/*")]
    ben.run("clean")
    assert not [*share.glob("s*/*"), *share.glob("blocklist/*")]
    assert len([*share.glob("finished/*/video.mp4")]) == 7
    assert "Traceback" not in anna.said + ben.said + first.said + second.said
