"""A job's inputs on its host: the uploads and the instance, each sent once for each content."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from adapters.errors import Refused
from adapters.folder.uploads import members
from adapters.machine import Machine
from adapters.threads import in_thread
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.hosts import Host
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.fingerprints import (
    Fingerprints,
    content_digest,
    fingerprint,
    instance_content,
    written_fingerprints,
)


@dataclass(frozen=True)
class Inputs:
    """Where a host has a job's inputs, and what they held when they were sent."""

    fingerprints: Fingerprints
    dir: str  # what `{dir}` stands for
    instance: str = ""  # what `{instance}` stands for
    content: str | None = None
    uploads: tuple[str, ...] = ()  # the folders on the host that hold them


def all_fingerprints(experiment: Experiment) -> Fingerprints:
    """With the uploads, which may be large."""
    uploads = {}
    with suppress(OSError, Refused):  # the upload itself will say what is wrong
        for inside, source in members(experiment.job.upload):
            uploads[str(inside)] = content_digest(source)
    return written_fingerprints(experiment) | {"upload": fingerprint(uploads)}


class InputSender:
    """Puts jobs' inputs on one host. What is already there and whole is neither read nor sent again."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._folders: dict[Hashable, str] = {}

    async def send(self, experiment: Experiment, host: Host, instance_name: str | None) -> Inputs:
        fingerprints = await in_thread(partial(all_fingerprints, experiment))
        folder = str(experiment.folder)
        uploads: tuple[str, ...] = ()
        if host.ssh is not None:
            folder = await self._upload(experiment.job.upload, fingerprints["upload"])
            uploads = (folder,) if experiment.job.upload else ()
        source = None if instance_name is None else experiment.instances.named(instance_name).path
        if source is None:
            return Inputs(fingerprints, folder, instance_name or "", None, uploads)
        content = await _content_of(source)
        if host.ssh is None:
            return Inputs(fingerprints, folder, str(source), content)
        # It keeps its name, since solvers tell the format by the ending.
        name = source.name if source.name not in ("", "..", ".rusa") else "instance"
        while True:
            holder = await self._upload({name: source}, (name, content))
            sent, content = content, await _content_of(source)
            if content == sent:
                return Inputs(fingerprints, folder, f"{holder}/{name}", content, (*uploads, holder))
            del self._folders[name, sent]  # it changed while it was being sent

    async def _upload(self, files: Mapping[str, Path], key: Hashable) -> str:
        # A reboot or a purge may have taken some of it, and every later job would fail.
        if key not in self._folders or not await self._machine.has_uploads(self._folders[key]):
            self._folders[key] = await self._machine.upload(files)
        return self._folders[key]


async def _content_of(source: Path) -> str:
    content = await in_thread(partial(instance_content, source))
    if content is None:
        raise InputError(f"The instance {source} cannot be read. Put it back, or take it out of [instances].")
    return content
