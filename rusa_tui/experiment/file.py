"""The experiment file, read and checked as a whole."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rusa_tui.experiment.command.placeholders import check_placeholders, placeholders_in
from rusa_tui.experiment.hosts import Host, parse_hosts
from rusa_tui.experiment.instances import Instances, parse_instances
from rusa_tui.experiment.job_options import JobOptions, parse_job
from rusa_tui.experiment.kpis import WALL_TIME, Kpi, parse_kpis
from rusa_tui.experiment.search_options import SearchOptions, parse_search
from rusa_tui.experiment.space import Space, parse_space
from rusa_tui.experiment.toml.fields import Fields, as_filled_text, at
from rusa_tui.experiment.toml.parsing import in_file, parse_toml
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.text import read_text

_NO_PLACEHOLDER = (
    "has no {instance}, so every instance would give the same job. Put it where the solver takes its input."
)
_NO_INSTANCES = 'has {instance}, but none is listed. Add [instances] with train = ["weeks/*.csv"].'


@dataclass(frozen=True, eq=False)
class Experiment:
    """One version of the experiment file, parsed. It never changes: an edit gives a new one."""

    path: Path  # as the user gave it
    text: str
    tables: Mapping[str, Any]  # the file as parsed, which is how `Tuner` takes it
    name: str
    space: Space
    kpis: Mapping[str, Kpi]
    instances: Instances
    job: JobOptions
    hosts: tuple[Host, ...]
    search: SearchOptions

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def state_folder(self) -> Path:
        return state_folder(self.path)

    @property
    def goals(self) -> list[Kpi]:
        return [kpi for kpi in self.kpis.values() if kpi.goal]

    @property
    def chosen(self) -> list[Kpi]:
        """The goals, then the other bounded KPIs."""
        return self.goals + [kpi for kpi in self.kpis.values() if kpi.bounded and not kpi.goal]

    @property
    def parallel(self) -> int:
        return self.search.parallel or sum(host.slots for host in self.hosts)

    @property
    def jobs_at_once(self) -> int:
        """`parallel`, as far as the hosts have slots for it."""
        return max(1, min(self.parallel, sum(host.slots for host in self.hosts)))

    @property
    def has_cases(self) -> bool:
        """Whether a setting is judged over several instances or seeds, and not by one job."""
        return bool(self.instances) or self.search.seeds == "vary"

    @cached_property
    def uses_seed(self) -> bool:
        return self.search.seeds == "vary" or "seed" in self._placeholders()

    def job_texts(self) -> list[str]:
        """The command and the templates that can be read."""
        texts = [self.job.command]
        for source in self.job.templates.values():
            with suppress(InputError):
                texts.append(read_text(source, limits.TEMPLATE_BYTES))
        return texts

    def _placeholders(self) -> set[str]:
        found: set[str] = set()
        for text in self.job_texts():
            with suppress(InputError):
                found |= placeholders_in(text, self.space)
        return found

    @property
    def passes_cap(self) -> bool:
        """Whether the solver is told its job's cap, and so may stop there by itself."""
        return "cap" in self._placeholders()

    def check_job(self) -> None:
        """Raise unless one job could be run, which needs no goal yet."""
        with in_file(self.path, self.text), at("job"):
            if not self.job.command.strip():
                raise InputError("has no command. Add one under [job], such as command = 'solve {args}'.")
            for key, command in (("command", self.job.command), ("cancel", self.job.cancel or "")):
                with at(key):
                    check_placeholders(command, self.space)
            with at("templates"):
                for source in self.job.templates.values():
                    template = read_text(source, limits.TEMPLATE_BYTES)
                    with at(source.name):
                        check_placeholders(template, self.space)
            for source in self.job.upload.values():
                if not source.exists():
                    raise InputError(f"{source} does not exist. Check the path.", place=("upload",))
        with in_file(self.path, self.text):
            self.instances.check()
            if bool(self.instances) != bool({"instance", "instance_id"} & self._placeholders()):
                problem = _NO_PLACEHOLDER if self.instances else _NO_INSTANCES
                raise InputError(problem, place=("job", "command"))

    def check_search(self) -> None:
        """Raise unless there is something to tune and something to aim for."""
        with in_file(self.path, self.text):
            if not self.space.tuned:
                example = 'depth = { type = "int", min = 1, max = 9 }'
                raise InputError(f"there is none to tune. Add one, such as {example}.", place=("parameters",))
            if not self.goals:
                raise InputError('there is no goal. Add one, such as cost = { goal = "min" }.', place=("kpis",))
            baseline = self.space.baseline()
            if baseline is None and (relative := next((kpi for kpi in self.chosen if kpi.relative), None)):
                problem = "has a bound relative to the baseline, but there is none. Give every parameter a default."
                raise InputError(problem, place=("kpis", relative.name))
            if baseline is not None and (rule := self.space.forbidden_by(baseline)):
                problem = f"{quoted(rule.text)} forbids the defaults, which run first. Change a default or the rule."
                raise InputError(problem, place=("forbid",))

    def warnings(self) -> list[str]:
        """What is allowed, but is rarely meant."""
        return [*self._unsent_files(), *self._idle_keys]

    @cached_property
    def _idle_keys(self) -> list[str]:
        search, used, found = self.search, self._placeholders(), []
        if search.confirm and self.has_cases:
            found.append("[search] confirm is not used: over instances or seeds, the search repeats its leaders.")
        if search.seeds == "vary" and "seed" not in used:
            found.append("Seeds vary, but the command has no {seed}. Pass it on, unless the solver draws its own.")
        if "cap" not in used and (capped := [k.name for k in self.goals if k.cap and k.name != WALL_TIME]):
            found.append(f"{capped[0]} has a cap, but the command has no {{cap}}, so no job is stopped early.")
        if search.prune and not self.job.progress:
            found.append("prune is on, but [job] has no progress pattern, so no job is stopped early.")
        return found

    def _unsent_files(self) -> list[str]:
        if not any(host.ssh for host in self.hosts):
            return []
        named = dict.fromkeys(re.findall(r"""\{dir\}/([^\s'"{}$;&|<>()*?]{1,200})""", self.job.command))
        return [
            f"{{dir}}/{name} is not on the remote hosts. Add it to the job's upload."
            for name in named
            if os.path.lexists(self.folder / name)
            and not any(Path(name).is_relative_to(sent) or Path(sent).is_relative_to(name) for sent in self.job.upload)
        ]

    def obstacles(self) -> list[InputError]:
        """What keeps an experiment that is still being set up from running."""
        checks: tuple[Callable[[], None], ...] = (self.check_search, self.check_job)
        found = []
        for check in checks:
            try:
                check()
            except InputError as error:
                found.append(error)
        return found


def state_folder(path: Path) -> Path:
    stem = path.stem if path.suffix == ".toml" else path.name
    return path.absolute().parent / f"{stem}.rusa"


def load_experiment(path: Path, *, draft: bool = False) -> Experiment:
    """A `draft` may still lack what a run needs: see `Experiment.obstacles`."""
    experiment = parse_experiment(read_text(path, limits.EXPERIMENT_FILE_BYTES), path)
    if not draft:
        experiment.check_search()
        experiment.check_job()
    return experiment


def parse_experiment(text: str, path: Path) -> Experiment:
    folder = path.absolute().parent
    with in_file(path, text):
        tables = parse_toml(text)
        _refuse_misplaced_keys(tables)
        fields = Fields(tables, ("name", "forbid", "parameters", "kpis", "instances", "job", "hosts", "search"))
        _refuse_bare_minutes(tables.get("parameters"), ("parameters",))
        _refuse_bare_minutes(tables.get("kpis"), ("kpis",))
        search = parse_search(tables.get("search", {}))
        return Experiment(
            path=path,
            text=text,
            tables=tables,
            name=fields.get("name", as_filled_text) or path.stem,
            space=parse_space(tables.get("parameters", {}), tables.get("forbid", ())),
            kpis=parse_kpis(tables.get("kpis", {})),
            instances=parse_instances(tables.get("instances"), folder),
            job=parse_job(tables.get("job", {}), folder),
            hosts=parse_hosts(tables.get("hosts", []), folder) or (Host(slots=search.parallel or 1),),
            search=search,
        )


def _refuse_misplaced_keys(tables: Mapping[str, Any]) -> None:
    """In TOML a key belongs to the table above it, which is easy to miss when adding `forbid` at the end."""
    for name, table in tables.items():
        if isinstance(table, dict) and isinstance(table.get("forbid"), list):
            raise InputError("belongs to no table. Move it above the first [table].", place=(name, "forbid"))


def _refuse_bare_minutes(table: object, place: tuple[str, ...]) -> None:
    """Python gives a time as minutes, but whoever writes `min = 8` in a file may well mean hours."""
    if not isinstance(table, dict) or len(place) > limits.EXPRESSION_DEPTH:
        return
    for key, raw in table.items():
        _refuse_bare_minutes(raw, (*place, key))
        values = raw if isinstance(raw, list) else [raw]
        if table.get("type") == "time" and any(type(value) in (int, float) and value for value in values):
            raise InputError(
                'needs hours and minutes. Write a time such as "8:00".', place=(place[0], ".".join(place[1:]), key)
            )
