"""Runs real farms on the loopback address, and ends only what it started."""

import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
from click.testing import CliRunner

from support import is_windows
from visemo.shots.local import find_storage, local_settings
from visemo.shots.roster import Needs
from visemo_farm.cli import commands
from visemo_farm.queue.backlog import Lane
from visemo_farm.queue.supervisor import _end, _still_running

COMMAND = [sys.executable, "-m", "visemo_farm", "farm"]
ON_HOST = """
import os, socket, visemo_farm.cli
os.environ["HOST"] = {!r}
socket.gethostname = lambda: os.environ["HOST"]
visemo_farm.cli.main()
"""


def until(condition, seconds=90):
    deadline = (asked := time.monotonic()) + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05 + min(time.monotonic() - asked, 1))  # or commands would take a whole core
        asked = time.monotonic()
    return result


def queue_name(priority):
    """That of the shots that this Blender saves."""
    import bpy

    return Lane(priority, Needs(bpy.app.version[:2])).name


def python_of(pid):
    """On Windows a venv's python.exe only starts the real one."""
    if is_windows and sys.prefix != sys.base_prefix:
        return until(psutil.Process(pid).children)[0].pid
    return pid


class Farm:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            with suppress(psutil.NoSuchProcess):
                family = (
                    [] if process.poll() is not None else psutil.Process(process.pid).children(True)
                )
                process.kill()
                for member in family:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()
        # Those whose supervisor a test has killed.
        _end(_still_running(local_settings().get("children", [])), patience=1)

    @property
    def storage(self):
        return find_storage()

    @property
    def url(self):
        return local_settings()["redis"]

    def spawn(self, *command):
        with (self.folder / f"process-{len(self.processes):02}.log").open("wb") as log:
            self.processes.append(subprocess.Popen(list(map(str, command)), stdout=log, stderr=log))
        return self.processes[-1]

    def up(self, workers, *options):
        supervisor = self.spawn(*COMMAND, "up", "--workers", workers, "--port", 0, *options)
        until(lambda: local_settings().get("supervisor", [[0]])[0][0] == python_of(supervisor.pid))
        until(
            lambda: len(self.children()) == workers + 1 and len(self.storage.workers()) >= workers
        )
        return supervisor

    def children(self):
        """The server's process number, then the workers'."""
        return [pid for pid, _ in local_settings()["children"]]

    def blender_of(self, worker):
        (blender,) = psutil.Process(python_of(worker)).children()
        return blender

    @property
    def said(self):
        logs = sorted(self.folder.glob("process-*.log"))
        return "".join(path.read_text(encoding="utf-8", errors="replace") for path in logs)

    def redis_server(self, password):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (config := self.folder / "redis.conf").write_text(
            f'bind 127.0.0.1\nport {port}\nrequirepass {password}\nsave ""\n'
        )
        self.spawn("redis-server", config)
        until(lambda: "Ready to accept" in self.said)
        return f"redis://:{password}@127.0.0.1:{port}"

    def worker(self, *options, host=None):
        command = [sys.executable, "-c", ON_HOST.format(host), "farm"] if host else COMMAND
        return self.spawn(*command, "worker", *options)

    def run(self, *arguments, fails=False):
        done = subprocess.run(
            [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=200
        )
        assert bool(done.returncode) == fails, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def _run_here(self, *arguments):
        """Without the second that it takes to start Python and Blender again."""
        done = CliRunner().invoke(commands, ["farm", *map(str, arguments)], catch_exceptions=False)
        assert not done.exit_code, done.output
        return done.stdout.splitlines()[-1]  # Blender's notes come first

    def submit(self, *arguments):
        """This leaves the shot open in Blender."""
        return self.storage.shot(self._run_here("submit", *arguments))

    def wait(self, *names):
        self._run_here("wait", "--timeout", 200, *names)

    def kill_with_its_blender(self, worker):
        """So that neither can tidy up after the other."""
        family = [psutil.Process(worker), *psutil.Process(worker).children(True)]
        for act in (psutil.Process.suspend, psutil.Process.kill):
            for member in family:
                with suppress(psutil.NoSuchProcess):  # a launcher takes its Python along
                    act(member)

    def rendered(self, shot):
        """Every frame that a worker has said it finished."""
        lines = self.said.splitlines()
        return sorted(int(line.split()[-1]) for line in lines if f"{shot.id}: frame" in line)


def kill(pid):
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).kill()
