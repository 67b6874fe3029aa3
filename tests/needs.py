"""What a test needs from outside the project."""

import os
import shutil
from pathlib import Path

import pytest

SHARED_DATA = Path(os.environ.get("RUSA_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")


def lacking(reason):
    """Skip, except in CI, which installs everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_program(name):
    path = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))
    if path is None:
        lacking(f"{name} is not installed")
    return path


def shared_data(relative):
    """Public data that states no licence, and so is not part of the project."""
    path = SHARED_DATA / relative
    if not path.exists():
        pytest.skip(f"the public data set {relative} is not under RUSA_TEST_DATA")
    return path
