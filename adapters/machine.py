"""One host, as the driver sees it."""

import asyncio
import math
import secrets
import tempfile
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from adapters.errors import HostError, Refused, Unreachable, gist
from adapters.folder import file_reading, scripts, uploads
from adapters.folder.tracker import Sighting, Tracker, final_report, seconds
from adapters.folder.workdir import WorkdirGuard
from adapters.prompter import Prompter
from adapters.queues import queue_for
from adapters.queues.base import Entry
from adapters.requests_and_reports import Order, Piece, Place, Report, Slice
from adapters.shells import shell_for
from adapters.shells.pool import Pool
from adapters.shells.session import Reply, Session
from adapters.threads import in_thread


class Machine:
    """Uploads to one host, and launches, polls, reads and cancels its jobs.

    Every call may be cancelled, repeated or made beside others. It connects on demand, and raises only HostError.

    `deadline` is the longest silence borne, `grace` the wait for a late completion file (by default the queue's own),
    and `scheduler_rest` the least time between two questions to a scheduler; all are seconds.
    """

    def __init__(
        self,
        place: Place,
        prompter: Prompter,
        *,
        deadline: float = 30.0,
        grace: float | None = None,
        scheduler_rest: float = 3.0,
    ) -> None:
        self._place = place
        self._host = place.name
        self._deadline = deadline
        self._queue = queue_for(place)
        self._tracker = Tracker(self._queue, self._queue.grace if grace is None else grace)
        definitions = scripts.definitions(place, self._queue, command_seconds=math.ceil(deadline * 2 / 3))
        self._pool = Pool(shell_for(place, prompter, deadline), self._host, definitions, deadline)
        self.workdir = WorkdirGuard(f"{place.workdir} on {self._host}")
        self._scheduler_rest = scheduler_rest
        self._next_listing = 0.0
        self._unsure_launches: set[str] = set()
        # Transfers are long, and must leave sessions free for polls.
        self._uploading = asyncio.Lock()
        self._downloading = asyncio.Lock()

    async def connect(self) -> None:
        await self._run(self.workdir.survey)

    async def close(self) -> None:
        self._pool.close()

    async def upload(self, files: Mapping[str, Path]) -> str:
        """Return the absolute folder on the host that holds the files, sending them only if it is not whole."""
        async with self._uploading:
            folder = await in_thread(lambda: uploads.pack(files))
            found = (await self._run(uploads.find_script(folder), 4 * self._deadline)).first("folder")
            if found is None:
                found = (await self._send_archive(files)).first("folder")
        if found is None:
            raise Unreachable(f"The upload to {self._host} was cut short.")
        self.workdir.is_occupied = True
        return found.body.decode(errors="surrogateescape")

    async def has_uploads(self, folder: str) -> bool:
        """Whether a folder that `upload` returned is still whole. A file is read only if it has been touched."""
        return (await self._run(uploads.verify_script(folder), 4 * self._deadline)).first("whole") is not None

    async def launch(self, order: Order) -> None:
        script = scripts.launch(order, self._place, self._queue)
        tried_before = order.name in self._unsure_launches
        self._unsure_launches.add(order.name)
        try:
            reply = await self._ask_in_workdir(script, self._deadline)
        except Refused as error:
            if tried_before:  # A refused login says nothing of an earlier try whose answer never came.
                raise Unreachable(str(error)) from None
            self._unsure_launches.discard(order.name)
            raise
        if not reply.first("launched"):
            self._raise_for_status(reply)
            self._queue.confirm(reply)
        self.workdir.is_occupied = True
        self._unsure_launches.discard(order.name)

    async def poll(self, jobs: Mapping[str, Slice | None]) -> dict[str, Report]:
        """One round trip, and one more on the rare occasion that a job must be given up."""
        reply = await self._run(self._poll_script(jobs))
        sightings = [Sighting.parse(section.detail) for section in reply.all("job")]
        self.workdir.is_occupied |= any(job.started or job.queue_id for job in sightings)
        listed = self._listed(reply, sightings)
        now = seconds(reply.all("now")[0].detail)
        verdicts = {job.name: self._tracker.judge(job, now, listed.get(job.name)) for job in sightings}
        reports = {name: verdict for name, verdict in verdicts.items() if isinstance(verdict, Report)}
        if notes := {name: verdict for name, verdict in verdicts.items() if isinstance(verdict, str)}:
            reports |= await self._give_up(notes)
        followed = file_reading.parse(reply)
        return {name: replace(reports[name], followed=followed.get(name)) for name in jobs}

    async def cancel(self, name: str) -> None:
        await self._run(scripts.cancel(name, self._queue), 3 * self._deadline)

    async def sweep(self, name: str) -> None:
        """End what an ended job has left running. A queue does that itself."""
        if not self._queue.listing:
            await self._run(scripts.sweep(name))

    async def read(self, name: str, slices: Sequence[Slice]) -> list[Piece | None]:
        found = file_reading.parse(await self._run(file_reading.read_script(name, slices)), whole=True)
        return [found.get(str(index)) for index in range(len(slices))]

    async def download(self, name: str, file: str, target: Path) -> bool:
        """The target appears whole or not at all. False if the job has no such file."""
        script = file_reading.download_script(name, file)
        draft = target.with_name(f".rusa-{secrets.token_hex(4)}.part")

        async def fetch(session: Session) -> int:
            try:
                target.parent.mkdir(mode=0o755, parents=True, exist_ok=True)
                draft.touch(mode=0o644)
                with draft.open("wb") as copy:
                    status = await session.pour(
                        script, lambda data: in_thread(lambda: copy.write(data)), self._deadline
                    )
                if status == 0:
                    draft.replace(target)
                return status
            except TimeoutError:
                raise
            except OSError as error:
                raise Refused(f"Cannot write {target}: {error.strerror}. Check the folder and its disk.") from None
            finally:
                if draft.exists():
                    draft.unlink()

        async with self._downloading:
            status = await self._pool.use(fetch)
        if status not in (0, file_reading.MISSING):
            raise Unreachable(f"{self._host} could not read {file!r} of {name}.")
        return status == 0

    async def remove(self, names: Sequence[str]) -> None:
        """The folders of jobs that may still run are left."""
        reply = await self._run(scripts.remove(names), 4 * self._deadline)
        self.workdir.is_occupied = reply.first("occupied") is not None

    async def check(self, timeout: float | None = None) -> list[str]:
        """What to fix before jobs with this timeout can run. It runs none."""
        script = f"{scripts.check(self._place)}\n{self._queue.dry_run(timeout)}"
        try:
            reply = await self._ask(script, 2 * self._deadline)
        except HostError as error:
            return [str(error)]
        problems = [f"{self._host} lacks the command {tool.detail}. Install it." for tool in reply.all("missing")]
        if not reply.first("writable"):
            problems.append(self._unwritable(b"".join(section.body for section in reply.all("workdir"))))
        if (setup := reply.first("setup")) and b"rusa-prepared" not in setup.body:
            problems.append(f"The setup fails on {self._host}: {gist(setup.body) or 'no message'}. Correct `setup`.")
        return problems + self._queue.problems(reply)

    def _poll_script(self, jobs: Mapping[str, Slice | None]) -> str:
        lines = [
            self.workdir.survey,
            "say between; look_into_workdir",
            f"unfinished=; inspect_jobs {' '.join(map(scripts.checked_name, jobs))}",
            'say now "$(date +%s.%N)"',
            file_reading.follow_script({name: part for name, part in jobs.items() if part}),
        ]
        if self._queue.listing and time.monotonic() >= self._next_listing:
            lines.append(f'if [ -n "$unfinished" ]; then\n{self._queue.listing}\nfi')
        return "\n".join([*lines, ":"])

    def _listed(self, reply: Reply, jobs: list[Sighting]) -> dict[str, list[Entry]]:
        """What the scheduler says of each job; nothing if it was not heard."""
        if self._queue.listing and not reply.first("listing"):
            return {}
        try:
            entries = self._queue.entries(reply)
        except Unreachable:
            if any(job.outcome for job in jobs):
                return {}  # Results are not held back. The next poll raises.
            raise
        self._next_listing = time.monotonic() + self._tracker.scheduler_rest(self._scheduler_rest)
        index: dict[str | None, list[Entry]] = defaultdict(list)
        for entry in entries:
            index[entry.name].append(entry)
            index[entry.id].append(entry)
        # A site may rename jobs, and an id may have been lost with its reply.
        return {job.name: index[job.name] or index[job.queue_id] for job in jobs}

    async def _give_up(self, notes: Mapping[str, str]) -> dict[str, Report]:
        reply = await self._run(scripts.give_up(notes, self._queue), 3 * self._deadline)
        jobs = [Sighting.parse(section.detail) for section in reply.all("job")]
        for job in jobs:  # Only now: a job whose verdict could not be sent must not look never launched.
            self._tracker.forget(job.name)
        # On a full disk the verdict cannot be written.
        jobs = [job if job.outcome else replace(job, outcome="unwritten") for job in jobs]
        return {job.name: final_report(job, self._queue) for job in jobs}

    async def _send_archive(self, files: Mapping[str, Path]) -> Reply:
        try:
            archive: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - only this step's errors are local
        except OSError as error:
            raise Refused(f"Cannot pack the uploads: {error.strerror}. Set TMPDIR to a folder with room.") from None
        with archive:
            folder = await in_thread(lambda: uploads.pack(files, archive))
            script = uploads.unpack_script(folder, archive.tell())

            async def send(session: Session) -> Reply:
                archive.seek(0)
                # Megabytes may still be on their way when the last is sent.
                return await session.run(script, 4 * self._deadline, archive)

            return self._raise_for_status(await self._pool.use(send))

    async def _ask(self, script: str, deadline: float) -> Reply:
        return await self._pool.use(lambda session: session.run(script, deadline))

    async def _ask_in_workdir(self, script: str, deadline: float) -> Reply:
        reply = await self._ask(self.workdir.guard(script), deadline)
        if reply.first("vacant") or reply.first("away"):
            self._tracker.lose_sight()
        self.workdir.review(reply)
        return reply

    async def _run(self, script: str, deadline: float | None = None) -> Reply:
        return self._raise_for_status(await self._ask_in_workdir(script, deadline or self._deadline))

    def _raise_for_status(self, reply: Reply) -> Reply:
        if reply.status == 0:
            return reply
        said = b"\n".join(section.body for section in reply.sections if section.kind != "piece")
        if reply.first("refused"):
            raise Refused(self._unwritable(said))
        if reply.first("away"):
            raise Unreachable(
                f"Cannot enter {self._place.workdir} on {self._host}: {gist(said, lines=1) or 'no message'}. "
                "Its jobs are kept until the folder is back."
            )
        raise Unreachable(f"A command failed on {self._host}: {gist(said) or f'exit status {reply.status}'}.")

    def _unwritable(self, said: bytes) -> str:
        return (
            f"Cannot write in {self._place.workdir} on {self._host}: {gist(said, lines=1) or 'no message'}. "
            "Set `workdir` to a folder of yours that has room."
        )
