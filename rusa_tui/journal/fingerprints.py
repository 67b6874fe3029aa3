"""Fingerprints of the parts of an experiment, to tell later which have changed."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from rusa_tui.experiment.file import Experiment

Fingerprints = dict[str, str]


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:10]


def written_fingerprints(experiment: Experiment) -> Fingerprints:
    """The parts that are quick to read. The driver adds the uploads."""
    templates = {name: content_digest(source) for name, source in experiment.job.templates.items()}
    return {"command": fingerprint(experiment.job.command), "template": fingerprint(templates)}


def written_part(fingerprints: Mapping[str, str]) -> Fingerprints:
    return {part: value for part, value in fingerprints.items() if part != "upload"}


def reading_of(experiment: Experiment) -> str:
    """Two parts: where the KPIs are found, and which of them a job must give."""
    kpis = experiment.kpis.values()
    sources = {kpi.name: source for kpi in kpis if any(source := [kpi.pattern, kpi.file, kpi.decimal_mark])}
    for kpi in kpis:
        if kpi.require or kpi.unit:  # only where set, since a released journal's fingerprints must stay as they are
            sources[kpi.name] = [kpi.pattern, kpi.file, kpi.decimal_mark, kpi.unit, *kpi.require]
    return f"{fingerprint(sources)}.{fingerprint({kpi.name: kpi.chosen for kpi in kpis})}"


@lru_cache(maxsize=4)
def search_fingerprint(experiment: Experiment) -> str:
    """Changes when there may be untried settings again."""
    tables = experiment.tables
    parts: tuple[object, ...] = tables.get("parameters"), tables.get("forbid"), experiment.search.strategy
    if experiment.has_cases:
        parts += experiment.search.seeds, [instance.name for instance in experiment.instances.train]
    return fingerprint(repr(parts))


@lru_cache(maxsize=4)
def scoring_fingerprint(experiment: Experiment) -> str:
    """Changes when settings may rank otherwise, with the same results."""
    return fingerprint([search_fingerprint(experiment), repr(experiment.chosen), experiment.instances.score])


def hours_fingerprint(experiment: Experiment) -> str:
    """Changes when there may be time for more jobs again."""
    return fingerprint(repr((experiment.search.solver_time, experiment.search.deadline)))


def instance_content(path: Path) -> str | None:
    """The fingerprint of a file's or a folder's content, whatever its name; None if it cannot be read.

    A file is read again only when it has changed.
    """
    try:
        digests = dict(_digests(path, "", ()))
    except OSError:
        return None
    return None if None in digests.values() else fingerprint(digests)


def _digests(path: Path, name: str, above: tuple[Path, ...]) -> Iterator[tuple[str, str | None]]:
    """Of the files that an upload would send: links are followed, except back into a folder above."""
    if not path.is_dir():
        if not above or path.is_file():
            yield name, content_digest(path) if path.is_file() else None
    elif (real := path.resolve()) not in above:
        for child in path.iterdir():
            yield from _digests(child, f"{name}/{child.name}", (*above, real))


def content_digest(path: Path) -> str | None:
    try:
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=100_000)
def _digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
