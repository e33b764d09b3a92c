"""A storage that many use: its identity, its permissions, its clock and its backlog."""

import io
import os
import signal
import subprocess
import time
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from farms import COMMAND
from support import needs_posix, refusal
from visemo.os_compat import user_name
from visemo.shots import listing, origin
from visemo.shots.access import probe, published
from visemo.shots.local import HOME_VARIABLE, ensure_storage
from visemo.shots.order import Order
from visemo.shots.roster import SILENCE, Needs, Roster
from visemo.shots.storage import Storage
from visemo_farm.cli import commands
from visemo_farm.queue.backlog import Backlog
from visemo_farm.queue.failures import Failures
from visemo_farm.queue.page import _html
from visemo_farm.queue.queues import FarmJob, Queues, task_of
from visemo_farm.queue.rq_worker import QueueWorker

pytestmark = pytest.mark.filterwarnings("ignore:.*made a new storage")


@pytest.fixture
def storage(tmp_path, monkeypatch):
    monkeypatch.setenv(HOME_VARIABLE, str(tmp_path / "home"))
    ensure_storage(own := Storage(tmp_path / "share"))
    return own


def queued(storage, name="a", files=(), **fields):
    order = Order(name, "a.blend", "Scene", (1, 4, 1), 24, (4, 2), **fields)
    with storage.freezing(order, dict(files)) as shot:
        return shot


def done(storage):
    (shot := queued(storage)).video.write_text("a video")
    shot.end("done")
    return shot


def farm(storage, *words):
    """What the command printed, and then its error."""
    result = CliRunner().invoke(commands, ["farm", *words, f"--storage={storage.root}"])
    return result.output + str(result.exception or "")


def worker(name="w-1", host="w"):
    own = {"name": name, "host": host, "blender": [5, 0], "device": "CPU"}
    return own | {"tags": [], "shot": None, "trouble": ""}


def test_a_new_place_is_made_a_storage_and_says_so_once(storage, tmp_path, recwarn):
    mistyped = Storage(tmp_path / "shar")
    assert "holds no storage" in farm(mistyped, "wait")
    assert not mistyped.root.exists()
    assert f"did you mean {storage.root}?" in refusal(
        ensure_storage, Storage(storage.root / "shots")
    )
    recwarn.clear()
    for _ in range(2):
        ensure_storage(mistyped)
    assert [str(each.message).partition(";")[0] for each in recwarn] == [
        f"{mistyped.root}: made a new storage there"
    ]


@pytest.mark.parametrize("left", ["nothing", "an empty folder", "an older storage"])
def test_a_usual_storage_that_has_gone_is_refused_until_it_is_forgotten(storage, tmp_path, left):
    queued(storage)
    storage.root.rename(tmp_path / "away")
    if left != "nothing":
        (storage.root / ("shots/20260101-000000-a" if "older" in left else "")).mkdir(parents=True)
    before = set(tmp_path.rglob("*"))
    for command in (["status"], ["wait"], ["clean"], ["cancel", "a"]):
        assert "the usual storage is not there" in farm(storage, *command)
    assert "the usual storage is not there" in _html(storage)
    memo = refusal(ensure_storage, storage).partition("delete ")[2]
    assert set(tmp_path.rglob("*")) == before
    os.remove(memo)  # noqa: PTH107
    ensure_storage(storage)
    assert "0 workers" in farm(storage, "status")


def test_wait_outlasts_a_share_that_is_away_and_a_colleagues_clean(storage, tmp_path, monkeypatch):
    shot = queued(storage)

    def between_looks():
        away = Storage(storage.root.rename(tmp_path / "away"))
        yield
        away.shot(shot.id).video.write_text("a video")
        away.shot(shot.id).end("done")
        away.clean(away.shot(shot.id))
        away.root.rename(storage.root)
        yield

    steps = between_looks()
    clock = SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: next(steps, None))
    monkeypatch.setattr("visemo_farm.cli.farm_commands.time", clock)
    said = farm(storage, "wait", shot.id, "--timeout=20")
    assert "is the share mounted?" in said
    assert f"{shot.id}  done" in said
    assert str(storage.root / "finished" / shot.id / "video.mp4") in said


def test_clean_leaves_what_it_cannot_read_or_change_and_goes_on(storage):
    newer, damaged, ending, unreadable, stuck, plain = shots = [done(storage) for _ in range(6)]
    (newer.folder / "shot.json").write_text('{"version": 99}')
    (damaged.folder / "shot.json").write_text("{")
    (ending.folder / "ended.json").write_text("")
    (unreadable.folder / "shot.json").unlink()
    (unreadable.folder / "shot.json").mkdir()
    (storage.root / "finished" / stuck.id / "in the way").mkdir(parents=True)
    said = farm(storage, "clean")
    assert (said.count("so it is left alone"), said.count("cannot be removed")) == (4, 1)
    assert [shot for shot in shots if not (shot.folder / "video.mp4").exists()] == [plain]
    assert {shot.status().state for shot in storage.named([newer.id, unreadable.id])} == {"ended"}


def test_wait_tells_a_shot_that_it_cannot_read_from_one_that_has_ended(storage):
    ((shot := queued(storage)).folder / "shot.json").write_text('{"version": 99}')
    assert "not finished after 0 s; " in farm(storage, "wait", "--timeout=0")
    shot.cancel()
    assert "not finished" not in farm(storage, "wait", "--timeout=0")


def test_a_folder_that_only_looks_like_a_storage_is_not_adopted(storage, tmp_path):
    for name in ("workers", "shots/sc010"):
        (tmp_path / "project" / name).mkdir(parents=True)
    assert "holds no storage" in farm(Storage(tmp_path / "project"), "status")
    assert len([*tmp_path.glob("project/*")]) == 2


def test_a_share_that_goes_during_a_submission_is_not_made_again(storage, tmp_path):
    class Vanishing(dict):
        def items(self):
            storage.root.rename(tmp_path / "away")
            return super().items()

    def submit():
        with storage.freezing(queued(storage).order, Vanishing({"a/b.png": tmp_path / "b.png"})):
            pass

    (tmp_path / "b.png").touch()
    assert "cannot be written" in refusal(submit)
    assert not storage.root.exists()


def test_a_host_that_cannot_read_a_shot_leaves_its_jobs_to_those_that_can(storage):
    shot, queues = queued(storage), Queues(pytest.importorskip("fakeredis").FakeRedis())
    shot.blocklist.add("blind", "it cannot be read")
    (seeing := Backlog(storage, print)).refresh()
    (shot.folder / "shot.json").write_text('{"version": 99}')
    (blind := Backlog(storage, print)).refresh()
    for backlog in (seeing, blind):
        queues.reconcile(backlog)
        assert sum(queue.count for queue in queues.for_worker(worker())) == 1


def test_a_beat_before_a_worker_has_started_does_not_take_its_name():
    queues = Queues(pytest.importorskip("fakeredis").FakeRedis())
    inner = QueueWorker(queues.usual(worker()), "w-1", list, print)
    inner.keep_alive(keeps_job=True)
    inner.register_birth()
    assert QueueWorker.count(queues.redis) == 1


@pytest.mark.parametrize("lost", ["*", "rq:wip:*"], ids=["everything", "the lease"])
def test_a_queue_learns_again_of_the_job_in_hand(storage, monkeypatch, caplog, lost):
    shot, queues = queued(storage), Queues(pytest.importorskip("fakeredis").FakeRedis())
    (backlog := Backlog(storage, print)).refresh()
    queues.reconcile(backlog)
    inner, seen = QueueWorker(own := queues.for_worker(worker()), "w-1", lambda: own, print), []

    def work(*_):
        queues.redis.delete(*queues.redis.keys(lost))
        inner.keep_alive(keeps_job=True)
        queues.reconcile(backlog)
        seen.extend([queues.running(), [task_of(job) for queue in own for job in queue.job_ids]])

    monkeypatch.setattr(FarmJob, "work", work, raising=False)
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # or rq would keep pytest's Ctrl-C
    inner.work(max_jobs=1, logging_level="WARNING")
    assert seen == [[f"{shot.id}_0"], []]
    assert (queues.running(), caplog.text) == ([], "")


@needs_posix
@pytest.mark.parametrize("mode", [0o2770, 0o777, 0o700])
def test_what_is_written_is_as_open_as_the_share_whatever_the_umask(tmp_path, monkeypatch, mode):
    monkeypatch.setenv(HOME_VARIABLE, str(tmp_path / "home"))
    (share := tmp_path / "share").mkdir()
    share.chmod(mode)
    before = os.umask(0o077)
    try:
        (texture := tmp_path / "a.png").write_text("pixels")
        ensure_storage(storage := Storage(share / "new/farm"))
        shot = queued(storage, files={"deep/down/a.png": texture})
        shot.write_log("w", "a line")
        shot.attempts.add("1", worker(), "an error")
        shot.set_priority("high")
        shot.cancel()
    finally:
        os.umask(before)
    modes = {path.stat().st_mode & 0o777 for path in share.rglob("*")}
    assert modes <= {mode & 0o777, mode & 0o666}
    assert mode & 0o666 in modes


def test_no_pattern_for_frames_or_videos_matches_a_half_written_one(storage):
    shot = queued(storage)
    for path in (shot.frame_path(1), shot.frame_path(1, "exr"), shot.video):
        with published(path) as draft:
            draft.write_text("half")
            assert not [*shot.folder.rglob(f"*{path.suffix}")]
        assert [*shot.folder.rglob(f"*{path.suffix}")] == [path]


def test_a_name_means_ones_own_shot_before_a_colleagues(storage, monkeypatch):
    own = queued(storage, "anim")
    with monkeypatch.context() as patch:
        patch.setattr(origin, "user_name", lambda: "ben")
        time.sleep(1)
        bens, only = queued(storage, "anim"), queued(storage, "other")
    assert farm(storage, "cancel", "anim") == f"Cancelled {own.id}\n"
    assert farm(storage, "cancel", "other").startswith(f"Cancelled {only.id}, of ben@")
    assert only.status().error == f"{user_name()} cancelled it"
    (own.folder / "origin.json").unlink()  # as an earlier release's
    owners = {shot.id: shot.status().owner.partition("@")[0] for shot in storage.shots()}
    assert (owners[own.id], owners[bens.id]) == (user_name(), "ben")


@needs_posix
def test_in_a_terminal_clean_asks_before_it_takes_a_colleagues_shots(storage):
    own, bens = done(storage), done(storage)
    (bens.folder / "origin.json").write_text('{"user": "ben", "host": "pc", "file": ""}')
    keys, terminal = os.openpty()
    os.write(keys, b"n\n")
    said = subprocess.check_output([*COMMAND, "clean", "--storage", storage.root], stdin=terminal)
    os.close(keys), os.close(terminal)
    assert (b"those of ben too" in said, own.folder.exists(), storage.shots()) == (
        True,
        False,
        [bens],
    )


@pytest.mark.parametrize("skew", [-25, 25, 10**6])
def test_workers_are_alive_by_the_storages_clock(storage, monkeypatch, skew):
    for name in ("alive-1", "dead-1"):
        storage.roster.announce(worker(name))
    os.utime(storage.root / "workers/dead-1.json", (0, time.time() - SILENCE - 1))
    monkeypatch.setattr(time, "time", lambda true=time.time: true() + skew)
    assert [each["name"] for each in storage.workers()] == ["alive-1"]


def test_who_cannot_write_tells_the_time_by_a_workers_next_beat(storage, monkeypatch):
    storage.roster.announce(worker())
    monkeypatch.setattr("visemo.shots.roster.probe", lambda folder: probe(folder / "nowhere"))
    monkeypatch.setattr(time, "time", lambda true=time.time: true() + 10**6)
    os.utime(storage.roster.folder, (0, 0))  # so that the beat changes it, however soon it comes
    monkeypatch.setattr(time, "sleep", lambda _: storage.roster.announce(worker()))
    assert storage.workers() == [worker()]


def test_a_look_reads_no_more_for_a_long_backlog_and_still_sees_each_change(storage, monkeypatch):
    monkeypatch.setattr(listing, "SETTLING", -1)
    monkeypatch.setattr("visemo_farm.queue.backlog.LONGEST_PAUSE", 0)
    backlog, events = Backlog(storage, print), []
    for module, name in [(os, "stat"), (os, "listdir"), (io, "open")]:
        call = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, c=call, **k: events.append(c) or c(*a, **k))

    def look(given_out=frozenset()):
        backlog.refresh()
        lanes = backlog.lanes()
        return [task for lane in lanes for task in backlog.tasks(lane, set(given_out), 12)]

    def cost(more):
        shots = [queued(storage) for _ in range(more)]
        given_out = look()
        look(given_out)
        events.clear()
        assert look(given_out) == given_out
        return len(events), shots

    (few, _), (many, shots) = cost(5), cost(100)
    assert 0 < many == few
    shots[70].set_priority("high")
    shots[0].cancel()
    shots[9].blocklist.add("sick", "an error")
    tasks = look()
    assert (tasks[0], len(tasks)) == (f"{shots[70].id}_0", 104)
    assert backlog.lanes()[-1].needs == Needs((4, 2), (), ("sick",))
    shots[0].retry()
    shots[9].retry()
    assert (len(look()), len(backlog.lanes())) == (105, 2)


def failures_of(storage, name, host):
    storage.roster.announce(info := worker(name, host))
    own = {"name": name, "host": host, "info": info, "roster": Roster(storage.root / "workers")}
    return Failures(SimpleNamespace(**own, claim=SimpleNamespace(storage=storage)))


def test_one_mishap_that_ends_all_of_a_hosts_blenders_fails_no_shot(storage):
    shot = queued(storage)
    for number in range(8):
        failures_of(storage, f"w-{number}", "w").failed(shot, str(number), OSError("a crash"))
    assert (shot.status().state, shot.blocklist.hosts()) == ("queued", ())


def test_a_frame_that_fails_on_four_hosts_fails_its_shot(storage):
    shot, crew = queued(storage), [failures_of(storage, f"h{n}-1", f"h{n}") for n in range(50)]
    for each in crew[:4]:
        assert shot.status().state == "queued"
        each.failed(shot, "3", OSError("a crash"))
    assert (shot.status().state, shot.status().error) == ("failed", "a crash")


def test_a_worker_steps_aside_once_others_have_rendered_what_it_kept_failing(storage):
    shots, sick = [queued(storage) for _ in range(3)], failures_of(storage, "sick-1", "sick")
    for shot in shots:
        sick.failed(shot, "1", OSError("no driver"))
    for shot in shots:
        sick.check_health()
        shot.frame_path(1).touch()
    assert refusal(sick.check_health).startswith("set aside for 10 minutes")


def test_the_page_of_a_long_backlog_shows_its_ends_and_what_is_being_rendered(storage):
    shots = sorted((queued(storage) for _ in range(70)), key=lambda shot: shot.id)
    storage.roster.announce(worker() | {"shot": shots[35].id})
    page = _html(storage)
    assert (page.count("<article"), page.index(shots[35].id) < page.index(shots[0].id)) == (
        61,
        True,
    )
    assert "9 more are queued" in page
