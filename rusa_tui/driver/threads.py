"""`in_thread` for the layers above, which may not import the adapters."""

from adapters.threads import in_thread

__all__ = ["in_thread"]
