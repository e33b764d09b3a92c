"""Several hosts with one share and one queue, in namespaces that vanish with their processes."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from farms import until
from support import ROOT

USERS, GROUP = {"anna": 1001, "ben": 1002, "visemo": 1003}, 2000
URL = "redis://:sesame@10.26.0.1:6379"
TOOLS = "unshare", "nsenter", "setpriv", "ip", "redis-server"
WITH_CLOCK = """
import time, time_machine, visemo_farm.cli
time_machine.travel(time.time() + {}).start()
visemo_farm.cli.main()
"""


def why_impossible():
    if sys.platform != "linux" or os.geteuid():
        return "namespaces need root on Linux"
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        return f"{missing[0]} is not installed"
    trial = ["unshare", "-nmu", "sh", "-c", "ip link add type veth && mount -t tmpfs x /mnt"]
    return (
        "this root may make no namespaces" * subprocess.run(trial, capture_output=True).returncode
    )


class Machine:
    def __init__(self, studio, within=()):
        self.studio = studio
        self.pid = studio.start([*within, "unshare", "-nmu", "sleep", "900"], "namespaces").pid
        until(lambda: Path(f"/proc/{self.pid}/comm").read_text() == "sleep\n")
        self.enter = ["nsenter", "-t", str(self.pid), "-n", "-m", "-u"]
        self.as_root("ip link set lo up")

    def as_root(self, script, *paths, check=True):
        words = [shlex.quote(str(path)) for path in paths]
        return subprocess.run([*self.enter, "sh", "-ec", script.format(*words)], check=check)

    def insist(self, script, *paths):
        """For what fails while a worker has a file open, or moves one."""
        until(lambda: not self.as_root(script, *paths, check=False).returncode)

    def seen(self, path):
        """A path of this machine, as the test can reach it."""
        return Path(f"/proc/{self.pid}/root", path.relative_to("/"))


class Host(Machine):
    """It has one user, whose own group is not the studio's, and a clock that is off by seconds."""

    def __init__(self, studio, name, user, umask, clock=0):
        super().__init__(studio, studio.server.enter)
        self.name, self.user, self.umask = name, user, umask
        self.command = sys.executable, "-c", WITH_CLOCK.format(clock), "farm"
        self.home = studio.folder / name
        self.storage = self.home / "mnt" / f"farm of {name}"
        self.storage.mkdir(parents=True)
        for path in (self.home, self.storage):
            os.chown(path, USERS[user], USERS[user])
        studio.server.as_root(
            f"ip link add {name} type veth peer name eth0 netns {self.pid}\n"
            f"ip link set dev {name} master switch up"
        )
        address = f"10.26.0.{len(studio.started)}/24"
        self.as_root(f"hostname {name}; ip addr add {address} dev eth0; ip link set eth0 up")
        self.mount()

    def mount(self):
        self.as_root("mount --bind {} {}", self.studio.share, self.storage)

    def unmount(self):
        self.as_root("umount --lazy {}", self.storage)

    def remount(self, mode):
        self.insist(f"mount -o remount,bind,{mode} {{}}", self.storage)

    def _as_user(self, *command):
        uid = USERS[self.user]
        own = {"HOME": self.home, "TMPDIR": self.home, "VISEMO_STORAGE": self.storage}
        own |= {"PATH": os.environ["PATH"], "VISEMO_REDIS": URL, "PYTHONUTF8": 1}
        words = ["setpriv", f"--reuid={uid}", f"--regid={uid}", f"--groups={GROUP}", "env", "-i"]
        words += [f"{name}={value}" for name, value in own.items()]
        words += ["sh", "-c", f'umask {self.umask}; cd; exec "$@"', "-", *map(str, command)]
        return [*self.enter, *words]

    def start(self, *arguments):
        return self.studio.start(self._as_user(*self.command, *arguments), self.name)

    @property
    def said(self):
        return (self.studio.folder / f"{self.name}.log").read_text(encoding="utf-8")

    def run(self, *arguments, fails=False):
        words = self._as_user(*self.command, *arguments)
        done = subprocess.run(words, capture_output=True, encoding="utf-8", timeout=200)
        assert bool(done.returncode) == fails, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def submit(self, *arguments):
        return self.run("submit", *arguments, "--keep-frames=png").stdout.split()[-1]

    def status(self):
        return json.loads(self.run("status", "--json").stdout)

    def page(self):
        fetch = (
            "from urllib.request import *; print(urlopen('http://127.0.0.1:8642').read().decode())"
        )
        return subprocess.check_output(self._as_user(sys.executable, "-c", fetch), encoding="utf-8")


class Studio:
    def __enter__(self):
        self.started, self.folder = [], Path(tempfile.mkdtemp(prefix="studio-"))
        self.folder.chmod(0o755)
        return self

    def __exit__(self, *_):
        for process in self.started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        for log in self.folder.glob("*.log"):  # which pytest shows after a failure
            print(log.name, log.read_text(encoding="utf-8"), sep="\n")
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self, command, log):
        with (self.folder / f"{log}.log").open("ab") as file:
            own = subprocess.Popen(command, stdout=file, stderr=file, start_new_session=True)
        self.started.append(own)
        return own

    def _open_up(self, needed):
        """Let the users reach this Python and this checkout, though they may lie in root's home."""
        closed = {each for path in needed for each in path.parents if not each.stat().st_mode & 1}
        for number, folder in enumerate(c for c in closed if closed.isdisjoint(c.parents)):
            stand_in = self.folder / f"open{number}"
            for path in (path for path in sorted(needed) if path.is_relative_to(folder)):
                inside = stand_in / path.relative_to(folder)
                self.server.as_root("umask 022; mkdir -p {1}; mount --bind {0} {1}", path, inside)
            self.server.as_root("mount --rbind {} {}", stand_in, folder)

    def set_up(self):
        """The share lets the studio's group write, and has no setgid bit to help."""
        self.server, self.share = Machine(self), self.folder / "nas"
        self.share.mkdir()
        lines = (
            f"{name}:x:{uid}:{uid}::/:/bin/sh\n" for name, uid in (USERS | {"root": 0}).items()
        )
        (passwd := self.folder / "passwd").write_text("".join(lines))
        self.server.as_root(
            "ip link add switch type bridge; ip addr add 10.26.0.1/24 dev switch\n"
            "ip link set switch up; mount --bind {} /etc/passwd\n"
            f"mount -t tmpfs -o size=24m,mode=770,gid={GROUP} nas {{}}",
            passwd,
            self.share,
        )
        self._open_up({Path(each).resolve() for each in (sys.base_prefix, sys.prefix, ROOT)})
        options = "--bind", "10.26.0.1", "--requirepass", "sesame", "--save", ""
        self.start([*self.server.enter, "redis-server", *options], "redis")
        until(lambda: "Ready to accept" in (self.folder / "redis.log").read_text())
