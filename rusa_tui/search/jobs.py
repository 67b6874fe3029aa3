"""What `Tuner.ask_jobs` gives and `Tuner.earnings` says."""

from dataclasses import dataclass

from rusa_tui.formats.values import Setting


@dataclass(frozen=True)
class JobRequest:
    """A setting to run on a case."""

    setting: Setting
    instance: str | None = None
    seed: int | None = None
    cap: float | None = None  # the job may be stopped when its goal reaches this value


@dataclass(frozen=True)
class Earning:
    """How one change from the defaults moves the first goal, as a share of its value without that change."""

    parameter: str
    value: float
    low: float  # a 90% interval
    high: float
    ran: bool  # whether it was measured by running the setting without that change, and not only predicted
