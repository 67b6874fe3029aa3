"""How long a passing fault is waited for, and how often it is tried meanwhile."""

from typing import NamedTuple

PATIENCE = 12 * 3600.0  # seconds: a night. A fault that outlasts it will not pass, and the host is paused
LONGEST_REST = 600.0


class Wait(NamedTuple):
    """A host's rest from new jobs. The times are seconds since 1970."""

    since: float  # when the fault was first met
    until: float  # when it is tried again
    reason: str

    @classmethod
    def after(cls, since: float, now: float, reason: str, longest: float = LONGEST_REST) -> "Wait":
        """The rest is half of what the fault has lasted, so that waiting adds at most half to an outage."""
        return cls(since, now + min(longest, max(1.0, (now - since) / 2)), reason)

    @property
    def has_outlasted_patience(self) -> bool:
        return self.until - self.since > PATIENCE
