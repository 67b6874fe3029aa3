"""Telling a workdir whose disk is away from one that was emptied."""

import time

from adapters.errors import Unreachable
from adapters.shells.session import Reply

LEAST_PATIENCE = 45.0  # seconds; a guess at a file server's failover
_UNMOUNTED_PATIENCE = 12 * 3600.0  # a night


class WorkdirGuard:
    """Keeps scripts out of a workdir that has suddenly lost all that was put there.

    Its mount point may be writable. Jobs would then seem to have vanished, and new ones would go where nothing sees
    them later. So it is awaited: all night if another disk is in its place, and else for `patience` seconds.
    """

    def __init__(self, where: str) -> None:
        self._where = where
        self.patience = LEAST_PATIENCE
        self.is_occupied = False
        self.disk: str | None = None  # its mount point, when it was last seen
        self._is_surveyed = False
        self._vacant_since: float | None = None

    def guard(self, script: str) -> str:
        return f"require_occupied\n{script}" if self.is_occupied else script

    @property
    def survey(self) -> str:
        """A script that finds out which disk the workdir is on, until that is known for sure."""
        return ":" if self._is_surveyed else "say_disk"

    def review(self, reply: Reply) -> None:
        """Raise if the guard kept the script from running."""
        disk = section.detail if (section := reply.first("disk")) else None
        if not reply.first("vacant"):
            self._vacant_since = None
            if disk is not None and (self.is_occupied or not self.disk):
                self.disk, self._is_surveyed = disk, self.is_occupied
            return
        now = time.monotonic()
        self._vacant_since = self._vacant_since or now
        is_unmounted = len(disk or "") < len(self.disk or "")  # the disk that holds its mount point shows instead
        if now - self._vacant_since >= (_UNMOUNTED_PATIENCE if is_unmounted else self.patience):
            self.is_occupied, self._is_surveyed, self._vacant_since = False, False, None
        raise Unreachable(
            f"Cannot enter {self._where}, or find anything in it; its disk may be away. "
            "Its jobs are kept while RUSA waits for it."
        )
