"""What follows when a worker cannot render a shot: another try, another host, or the shot's end."""

import logging
import random
import time
from contextlib import suppress

from visemo import VisemoError
from visemo.shots.access import refusing
from visemo.shots.order import DamagedError
from visemo.shots.shot import Shot

from .backlog import FINISH, Backlog
from .presence import Presence
from .renderer import BlenderError

SICK_AFTER, SICK_SECONDS = 3, 600  # shots in a row that others could render; the pause that follows
LEAVING = 20  # seconds for which a shot that has found no room is left alone
RECHECKED = 20  # shots at a time

log = logging.getLogger("visemo")


def is_done(shot: Shot, step: str) -> bool:
    """A step is a frame's number, or the making of the video."""
    return shot.video.exists() or (step.isdecimal() and shot.frame_path(int(step)).exists())


class Failures:
    def __init__(self, presence: Presence) -> None:
        self.presence, self.host = presence, presence.host
        self._damaged: set[str] = set()
        self._not_before: dict[str, float] = {}  # when a shot that lacked room is tried again
        self._in_a_row: dict[Shot, tuple[str, str]] = {}  # the step and the cause
        self._sick_until, self._sickness = 0.0, ""

    def refuse(self, shot: Shot, error: VisemoError, seconds: float = 0) -> None:
        """Leave the shot to other hosts, until `reconsider` finds that the cause has gone."""
        if isinstance(error, DamagedError):  # for them too, and its status says so
            if shot.id not in self._damaged:
                self._damaged.add(shot.id)
                log.warning("%s", error)
        elif self.host not in shot.blocklist.hosts():
            self._not_before[shot.id] = time.monotonic() + seconds
            self.presence.claim.check()
            with self.presence.watching("blocklist"):  # or it would try for ever, unheard
                shot.blocklist.add(self.host, str(error))
                log.warning("%s", error)

    def reconsider(self, backlog: Backlog) -> None:
        self.presence.note("blocklist", "")
        refused, now = backlog.refused_by(self.host), time.monotonic()
        # What another of this host's workers has left is left for as long.
        self._not_before = {s.id: self._not_before.get(s.id, now + LEAVING) for s in refused}
        due = [shot for shot in refused if now >= self._not_before[shot.id]]
        for shot in random.sample(due, min(len(due), RECHECKED)):
            with suppress(VisemoError, OSError):
                shot.needs()  # which raises unless it can be read
                shot.check_access()
                if not shot.attempts.is_sick(self.host):
                    shot.blocklist.lift(self.host)

    def succeeded(self, shot: Shot) -> None:
        self._in_a_row.clear()
        shot.attempts.forgive(self.host, lambda step: step != FINISH and is_done(shot, step))

    def failed(self, shot: Shot, step: str, error: Exception) -> None:
        cause = str(error) if isinstance(error, VisemoError | OSError) else repr(error)
        shot.write_log(self.presence.name, cause)
        self._in_a_row[shot] = step, cause
        was_killed = isinstance(error, BlenderError) and error.was_killed
        shot.attempts.add(step, self.presence.info, cause, was_killed)
        needs = shot.needs()
        if is_sick := shot.attempts.is_sick(self.host):
            shot.blocklist.add(self.host, cause)
            needs = shot.needs()  # after ours is written, as the last two hosts may fail at once
            needs = needs._replace(blocklist=(*needs.blocklist, self.host))
        is_last = is_sick and not any(map(needs.are_met_by, self.presence.roster.alive()))
        if is_last or shot.attempts.is_hopeless(step):
            shot.end("failed", cause)
            shot.blocklist.lift(*shot.blocklist.hosts())  # it was the shot's fault

    def check_health(self) -> None:
        """A worker that fails shot after shot, which others then render, takes none for a while."""
        with refusing(self.presence.claim.storage.root, "read"):
            proven = [why for shot, (step, why) in self._in_a_row.items() if is_done(shot, step)]
        if len(proven) >= SICK_AFTER:
            self._in_a_row.clear()
            self._sick_until, self._sickness = time.monotonic() + SICK_SECONDS, proven[-1]
        if time.monotonic() < self._sick_until:
            since = f"for {SICK_SECONDS // 60} minutes, as others rendered what it could not"
            raise VisemoError(f"set aside {since}: {self._sickness.splitlines()[0]}")
