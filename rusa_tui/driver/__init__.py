"""The one loop that proposes, launches, polls, reads KPIs and records. `tuning.Tuning` is the way in."""

from adapters.threads import in_thread  # for the layers above, which may not import the adapters

__all__ = ["in_thread"]
