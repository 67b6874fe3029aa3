"""This machine."""

from adapters.shells.base import Stream
from adapters.shells.children import Child, ChildStream


class LocalShell:
    async def open(self) -> Stream:
        return ChildStream(Child(["/bin/sh", "-s"]))

    def is_hard_to_replace(self) -> bool:
        return False

    def close(self) -> None:
        pass
