"""How the farm stands, for the command, the panel and the page alike."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..errors import listed
from .access import refusing
from .local import check_storage
from .roster import Needs, WorkerInfo
from .shot import RUNNING, Shot, Status
from .storage import Storage

NO_WORKER = "no worker is running, or none can write to the storage"


class Report(NamedTuple):
    shots: list[Status]
    workers: list[WorkerInfo]
    trouble: str = ""  # with the storage, as this machine sees it

    @property
    def troubles(self) -> list[str]:
        """Those of the storage and of the workers."""
        own = [
            f"{each['name']} waits: {each['trouble']}" for each in self.workers if each["trouble"]
        ]
        return [self.trouble, *own] if self.trouble else own

    def as_json(self) -> dict[str, object]:
        return self._asdict() | {"shots": [shot._asdict() for shot in self.shots]}


def spell_version(version: Iterable[int]) -> str:
    return ".".join(map(str, version))


def unmet(needs: Needs, workers: list[WorkerInfo]) -> str:
    """Why none of the workers can take a shot now, if none can."""
    tags = f"the tag{'s' * (len(needs.tags) > 1)} {', '.join(needs.tags)}"
    blender = f"Blender {spell_version(needs.blender)} or later"
    lacks = {
        NO_WORKER: Needs(()),
        f"no worker has {tags}": Needs((), needs.tags),
        f"no worker has {blender}": Needs(needs.blender),
        f"no worker has both {blender} and {tags}": Needs(needs.blender, needs.tags),
        "every host that could render it is set aside": needs,
    }
    for cause, part in lacks.items():
        if not any(map(part.are_met_by, workers)):
            return cause
    troubles = {each["trouble"]: each["name"] for each in workers if needs.are_met_by(each)}
    return "" if "" in troubles else listed([f"{who}: {why}" for why, who in troubles.items()], 1)


def _explained(shot: Shot, status: Status, workers: list[WorkerInfo], trouble: str) -> Status:
    if status.state not in RUNNING:
        return status
    if any(each["shot"] == shot.id and not each["trouble"] for each in workers):
        return status._replace(state="rendering")  # though a first frame may take minutes
    if waiting := (not workers and trouble) or unmet(shot.needs(), workers):
        return status._replace(waiting=waiting, seconds_left=None)
    return status


def report(
    storage: Storage,
    choose: Callable[[], Iterable[Shot]],
    status_of: Callable[[Shot], Status] = Shot.status,
) -> Report:
    """Refuses if the storage cannot be seen throughout, as all shots would seem to have gone."""
    check_storage(storage)
    with refusing(storage.root, "read"):
        workers, trouble = storage.workers(), storage.roster.write_trouble()
        shots = [_explained(shot, status_of(shot), workers, trouble) for shot in choose()]
    check_storage(storage)
    return Report(shots, workers, trouble)
