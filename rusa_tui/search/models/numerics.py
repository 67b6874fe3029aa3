"""The conditions under which models are fitted and read."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

FIT_ERRORS = (ArithmeticError, ValueError, RuntimeError, MemoryError)  # LinAlgError is a ValueError


@contextmanager
def modelling() -> Iterator[None]:
    """No floating-point warnings, and one BLAS thread: on matrices this small, two took ten times the CPU."""
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
