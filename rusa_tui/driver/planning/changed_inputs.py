"""Noticing that an input has changed, and marking the jobs that ran before as being on another input.

A file that the command names may as well be one that jobs write, such as a log. So a change counts only if no job
was running at the time, or if earlier jobs have left the file alone.
"""

import hashlib
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rusa_tui.analysis.results import Results
from rusa_tui.driver.hosts.input_uploads import all_fingerprints
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.input_files import files_in, input_files
from rusa_tui.journal.fingerprints import content_digest, fingerprint, instance_content
from rusa_tui.journal.records import InputFile, Job
from rusa_tui.journal.writer import Change, Journal

_LARGEST_READ = 1 << 30  # bytes
_STEADY_JOBS = 2  # that must leave a file alone before it is taken for an input
_MOST_CHANGES_UNDER_WAY = 2  # in one run; any more are the jobs' own doing
_END_SLACK_SECONDS = 60  # a job's recorded end is by its host's count, and may be early


class _Seen(NamedTuple):
    digest: str
    changed_at: float


@dataclass(frozen=True)
class Snapshot:
    """The inputs as the disk has them."""

    files: Mapping[str, _Seen]
    instances: Mapping[str, _Seen]  # those that jobs have run on
    folders: frozenset[str]  # the instances that are folders
    upload: str | None  # the uploads' fingerprint, where the journal is too old to list the files
    taken_at: float


def take_snapshot(results: Results, instance_names: list[str]) -> Snapshot:
    """It reads every file that has changed, so call it in a thread."""
    experiment, known, now = results.experiment, results.run.inputs, time.time()
    files = {}
    for name, path in input_files(experiment).items():
        is_output = name in known and known[name].digest is None
        if digest := "output" if is_output else _digest(path):
            files[name] = _Seen(digest[:16], _changed_at(path))
    paths = _paths(experiment, instance_names)
    instances = {name: _Seen(it, _changed_at(path)) for name, path in paths.items() if (it := instance_content(path))}
    folders = frozenset(name for name in instances if paths[name].is_dir())
    return Snapshot(files, instances, folders, None if known else all_fingerprints(experiment)["upload"], now)


def changed_since_run(results: Results) -> list[str]:
    """The inputs that differ from what the journal holds. It changes nothing, and reads only files touched since."""
    last_end = max((job.ended_at or 0 for job in results.done), default=0)
    known, changed = results.run.inputs, []
    for name, path in input_files(results.experiment).items():
        before = known[name].digest if name in known else None
        if before and _changed_at(path) > last_end and (_digest(path) or before)[:16] != before:
            changed.append(name)
    contents = {str(job.instance): job.content for job in results.jobs if job.content and job.other_input is None}
    for name, path in _paths(results.experiment, list(contents)).items():
        if _changed_at(path) > last_end and instance_content(path) not in (None, contents[name]):
            changed.append(name)
    return changed


def instances_with_jobs(results: Results) -> list[str]:
    return list(results.index.grouped(_instance_with_content))


class InputWatch:
    """Compares snapshots with the journal, for one run of the driver."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._changes_under_way = 0

    def record(self, results: Results, snapshot: Snapshot) -> None:
        inputs, changed = self._compare(results, snapshot)
        marks = {change["id"]: change for change in self._instance_marks(results, snapshot)}
        names = results.run.changed_inputs
        if changed and results.done:
            replaced = [snapshot.files[name].changed_at for name in changed if name in results.run.inputs]
            since = min(replaced, default=snapshot.taken_at)
            marks |= {change["id"]: change for change in _marks(results, inputs, since, marks)}
            names = changed[:3]
        exhausted = None if marks else results.run.exhausted  # on a new input, every setting is untried
        self._journal.write(marks.values(), inputs=inputs, changed_inputs=names, exhausted=exhausted)

    def _compare(self, results: Results, snapshot: Snapshot) -> tuple[dict[str, InputFile], list[str]]:
        """What the journal should hold, and the files that make today's input another."""
        known, seen, now = results.run.inputs, snapshot.files, snapshot.taken_at
        inputs, changed, added = {}, [], []
        may_change = self._changes_under_way < _MOST_CHANGES_UNDER_WAY
        for name, (digest, changed_at) in seen.items():
            before = known.get(name)
            if before is None:
                inputs[name] = InputFile(digest, now)
                added.append(name)
            elif before.digest in (None, digest):
                is_steady = before.since is None or _jobs_done(results, before.since, now) >= _STEADY_JOBS
                inputs[name] = InputFile(before.digest, None if is_steady else before.since)
            elif self._was_quiet(results, changed_at) or (before.since is None and may_change):
                inputs[name] = InputFile(digest, None)
                changed.append(name)
            else:
                inputs[name] = InputFile(None, None)
        self._changes_under_way += any(not self._was_quiet(results, seen[name].changed_at) for name in changed)
        digests = {it.digest for it in seen.values()}
        gone = {name: it for name, it in known.items() if name not in seen}
        if added and any(it.digest not in (None, *digests) and it.since is None for it in gone.values()):
            changed += [name for name in added if seen[name].digest not in {it.digest for it in known.values()}]
        if snapshot.upload and _uploads_differ(results, snapshot.upload):
            changed = sorted(seen, key=lambda name: -seen[name].changed_at)[:1]
        # One that is away for now, as while it is being replaced, must be known when it comes back.
        return {**{name: it for name, it in gone.items() if not changed or it.digest is None}, **inputs}, changed

    def _was_quiet(self, results: Results, when: float) -> bool:
        is_after_jobs = when > self._journal.history.last_end
        return is_after_jobs and not any((job.sent_at or 0) <= when for job in results.active)

    def _instance_marks(self, results: Results, snapshot: Snapshot) -> Iterator[Change]:
        for name, jobs in results.index.grouped(_instance_with_content).items():
            if name not in snapshot.instances:
                continue
            digest, when = snapshot.instances[name]
            if name in snapshot.folders and not self._was_quiet(results, when) and any(_ran_at(j, when) for j in jobs):
                continue  # the solver writes into its instance's folder
            for job in jobs:
                if job.other_input is None and job.content != digest and (job.sent_at or 0) < snapshot.taken_at:
                    yield {"id": job.id, "other_input": job.content}
                elif job.other_input == job.content == digest:  # it has been put back
                    yield {"id": job.id, "other_input": None}


def _marks(
    results: Results, inputs: Mapping[str, InputFile], since: float, marked: Mapping[int, Change]
) -> Iterator[Change]:
    before, today = _version(results.run.inputs), _version(inputs)
    for job in results.jobs:
        if job.other_input == today:  # the earlier input has been put back
            yield {"id": job.id, "other_input": None}
        elif job.other_input is None and job.unchecked_table is None and job.id not in marked and _is_older(job, since):
            yield {"id": job.id, "other_input": before}


def _is_older(job: Job, when: float) -> bool:
    return job.origin == "import" or (job.sent_at is not None and job.sent_at < when)


def _version(inputs: Mapping[str, InputFile]) -> str:
    return fingerprint(sorted(it.digest for it in inputs.values() if it.digest))


def _uploads_differ(results: Results, today: str) -> bool:
    """From those of the last two jobs, which agree unless the jobs write into them."""
    earlier = [job.fingerprints["upload"] for job in results.done[-2:] if "upload" in job.fingerprints]
    return len(earlier) == 2 and earlier[0] == earlier[1] and earlier[0] not in (today, fingerprint({}))


def _jobs_done(results: Results, since: float, until: float) -> int:
    return sum(job.sent_at is not None and since <= job.sent_at < until for job in results.done[-50:])


def _ran_at(job: Job, when: float) -> bool:
    return (job.sent_at or 0) <= when and (job.active or when <= (job.ended_at or 0) + _END_SLACK_SECONDS)


def _paths(experiment: Experiment, names: list[str]) -> dict[str, Path]:
    return {name: path for name in names if (path := experiment.instances.named(name).path)}


def _digest(path: Path) -> str | None:
    """A very large file goes by its size and some samples, or each start would take minutes."""
    try:
        size = path.stat().st_size
        if size <= _LARGEST_READ:
            return content_digest(path)
        with path.open("rb") as file:
            samples = [os.pread(file.fileno(), 1 << 16, (size - (1 << 16)) * step // 63) for step in range(64)]
    except OSError:
        return None
    return hashlib.sha256(b"".join([str(size).encode(), *samples])).hexdigest()


def _changed_at(root: Path) -> float:
    """By the time of the last change to the file's entry, which a copy that keeps the old date cannot hide."""
    with suppress(OSError):
        return max(max(path.stat().st_ctime, path.lstat().st_ctime) for path in [root, *files_in(root, set())])
    return time.time()


def _instance_with_content(job: Job) -> str | None:
    return job.instance if job.content else None
