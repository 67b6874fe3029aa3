"""RUSA tunes the parameters of an expensive solver. `Tuner` is the whole public library."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rusa_tui.search.tuner import Tuner

__all__ = ["Tuner"]
__version__ = "0.2.0"


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that commands which fit no model start without SciPy.
    if name == "Tuner":
        from rusa_tui.search.tuner import Tuner

        return Tuner
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
