"""The queue knows which storage it serves, so that a worker can tell when it sees another."""

from redis import Redis
from rq.utils import as_text

from visemo.shots.access import StorageError, make_folders
from visemo.shots.identity import identity_of, prepare
from visemo.shots.local import MOUNTED, remember, usual_identity
from visemo.shots.roster import this_host
from visemo.shots.storage import Storage

from .queues import LEASE

KEY = "visemo:storage"


class Claim:
    """It lapses with the last worker, so a studio can move to another storage."""

    def __init__(self, redis: Redis, storage: Storage) -> None:
        self.redis, self.storage = redis, storage
        # The identities that the folder may have. None is that of a new farm with no shot yet.
        self._agreed: set[str | None] = set()
        self._was_refused = self._has_served = False

    def _refusal(self, hint: str = "") -> StorageError:
        return StorageError(f"{self.storage.root}: is not this farm's storage{hint}; {MOUNTED}")

    def _unclaimed(self, own: str | None) -> str | None:
        """The queue knows no storage, as when it is new, or has just restarted."""
        if own is None and (self._was_refused or self._has_served):
            raise self._refusal()
        if self._was_refused and not self.storage.unended():  # or any stray folder would win
            raise self._refusal()
        if (own := usual_identity(self.storage)) is None:
            make_folders(self.storage.root, "workers")
        return own

    def renew(self) -> None:
        known, _, place = as_text(self.redis.get(KEY) or "").partition(" ")
        own = identity_of(self.storage.root)
        if known and known != own:
            self._was_refused = self._was_refused or not self._has_served
            self._agreed -= {own, None}
            raise self._refusal(f", which is {place}" if own else "")
        if not known:
            own = self._unclaimed(own)
        if own and own not in self._agreed:
            remember(self.storage, own)
            prepare(self.storage.root)
        self._agreed, self._was_refused, self._has_served = {own}, False, own is not None
        if own:
            self.redis.set(KEY, f"{own} {self.storage.root} on {this_host()}", ex=LEASE)

    def check(self) -> None:
        """Refuse unless the folder is still the one agreed on. A storage needs no queue for it."""
        if identity_of(self.storage.root) not in self._agreed:
            if self._has_served or not self._agreed:
                raise self._refusal()
            self.renew()  # its first shot has just made it a storage
