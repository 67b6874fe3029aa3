"""`rusa import`: earlier results as a warm start, all or nothing."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.driver import transitions
from rusa_tui.driver.planning.cross_checks import agreements
from rusa_tui.exchange.import_cases import CaseReader
from rusa_tui.exchange.import_rows import Finished, RowReader, Skipped
from rusa_tui.exchange.json_table import read_json_table
from rusa_tui.exchange.matching import Matching, expected_titles
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.space import SettingKey, Space, setting_key
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.tables import Table, fold, read_table
from rusa_tui.formats.text import printable
from rusa_tui.formats.values import Value
from rusa_tui.formats.wording import counted, numbered
from rusa_tui.journal.fingerprints import content_digest
from rusa_tui.journal.records import Job
from rusa_tui.journal.writer import Change, Journal


@dataclass
class ImportReport:
    """What an import took and what it skipped. Rows go by their line numbers."""

    path: Path
    row_word: str
    rows: int
    added: list[int] = field(default_factory=list)  # the new jobs' ids
    known: list[int] = field(default_factory=list)  # rows that the journal already had
    completed: list[int] = field(default_factory=list)  # of those, the ones that brought further KPIs
    repeats: list[int] = field(default_factory=list)  # added, with the setting of a row above
    outside: dict[str, list[int]] = field(default_factory=dict)  # added, though today's ranges leave them out; by cause
    skipped: dict[str, list[int]] = field(default_factory=dict)  # by reason
    columns: dict[str, str] = field(default_factory=dict)  # a column's title -> the parameter or KPI that it gave
    unused_columns: list[str] = field(default_factory=list)
    defaults: dict[str, str] = field(default_factory=dict)  # parameters with no column -> the value assumed
    priors: list[int] = field(default_factory=list)  # rows that are of another input
    unlisted: list[int] = field(default_factory=list)  # rows that name no training instance

    def lines(self) -> list[str]:
        ids = f", as {numbered('job', self.added)}" if self.added else ""
        took = [name if fold(name) == fold(title) else f"{name} (from {title})" for title, name in self.columns.items()]
        lines = [f"Imported {len(self.added)} of {counted(self.rows, 'row')} from {self.path}{ids}."]
        lines.append(f"Took the columns: {', '.join(took)}.")
        if self.unused_columns:
            lines.append(f"Skipped the columns: {', '.join(self.unused_columns)}.")
        lines += [f"No column for {name}: took {value} for every row." for name, value in self.defaults.items()]
        reasons = {"already in the journal": self.known, **self.skipped}
        lines += [f"Skipped {self._name(rows)}: {reason}." for reason, rows in reasons.items() if rows]
        if self.completed:
            lines.append(f"Added KPIs to the jobs of {self._name(self.completed)}.")
        if self.repeats:
            lines.append(f"Took {self._name(self.repeats)} as repeats of a setting above, which counts by its mean.")
        lines += [f"Took {self._name(rows)} for the model, never as best: {why}." for why, rows in self.outside.items()]
        if self.priors:
            lines.append(
                f"Took {self._name(self.priors)} as from another input: they guide the search, and are never best."
            )
        if self.unlisted:
            lines.append(
                f"Took {self._name(self.unlisted)} as never best: no training instance is named under 'instance'."
            )
        return [printable(line) for line in lines]

    def _name(self, rows: list[int]) -> str:
        return f"{counted(len(rows), 'row')} ({numbered(self.row_word, rows)})"


def import_table(
    experiment: Experiment, journal: Journal, table_path: Path, *, other_input: bool = False
) -> ImportReport:
    """Hold the driver's lock meanwhile. After an error the journal is as it was."""
    experiment.check_search()
    table = _read(experiment, table_path)
    matching = Matching(experiment, table)
    reader, earlier = RowReader(matching), _Earlier(Results(experiment, journal.history))
    cases = CaseReader(matching, (content_digest(table_path) or "table")[:10], other_input=other_input)
    lines: dict[int, int] = {}  # a change's place in the list -> its row
    report = ImportReport(table_path, table.row_word, len(table.rows))
    changes: list[Change] = []
    found: set[str] = set()
    settings: set[tuple[SettingKey, object]] = set()
    for row in table.rows:
        try:
            case, finished = cases.read(row), reader.read(row)
        except Skipped as reason:
            report.skipped.setdefault(str(reason), []).append(row.line)
            continue
        found.update(finished.kpis)
        key = setting_key(finished.setting), case.get("instance")
        is_repeat = key in settings  # perhaps only because a column was skipped
        settings.add(key)
        if job := earlier.take(finished, case.get("instance")):
            report.known.append(row.line)
            if job.origin == "import" and other_input:  # it was imported without the flag
                lines[len(changes)] = row.line
                changes.append({"id": job.id, "other_input": case["other_input"], "unchecked_table": None})
            if job.origin == "import" and finished.kpis.keys() - job.kpis.keys():
                report.completed.append(row.line)
                times = sorted({*job.times, *finished.times})
                changes.append({"id": job.id, "kpis": {**finished.kpis, **job.kpis}, "times": times})
            continue
        if is_repeat:
            report.repeats.append(row.line)
        if not experiment.space.allows(finished.setting):
            report.outside.setdefault(_why_outside(experiment.space, finished.setting), []).append(row.line)
        lines[len(changes)] = row.line
        changes.append({**_as_new_job(finished), **case})
    if not found:
        cause = next((f" ({numbered(table.row_word, rows)}: {why})" for why, rows in report.skipped.items()), "")
        raise InputError(f"{table_path}: has no row with a finished job{cause}. Check that it is the right file.")
    if cases.instance_column and not matching.is_export:
        report.columns[cases.instance_column.name] = "instance"
    _describe_columns(report, matching, found)
    written = journal.write(changes)
    report.added = [job.id for job, change in zip(written, changes, strict=True) if "id" not in change]
    journal.write(agreements(Results(experiment, journal.history)))
    results = Results(experiment, journal.history)
    jobs = {line: results.by_id[written[place].id] for place, line in lines.items()}
    report.priors = [line for line, job in jobs.items() if job.other_input]
    report.unlisted = [line for line, job in jobs.items() if not job.other_input and not results.is_today(job)]
    return report


def _read(experiment: Experiment, path: Path) -> Table:
    if path.suffix.lower() == ".json":
        return read_json_table(path)
    choices = [choice for p in experiment.space for choice in p.choices if isinstance(choice, str)]
    return read_table(path, expected_titles(experiment), max_rows=limits.JOBS, words=choices)


def _why_outside(space: Space, setting: Mapping[str, Value]) -> str:
    for parameter in (space[name] for name, value in setting.items() if not space[name].contains(value)):
        if parameter.fixed is not None:
            return f"{parameter.name} is not its fixed value"
        return f"{parameter.name} is {'outside' if parameter.numeric else 'none of'} {parameter.describe_range()}"
    rule = space.forbidden_by(setting)
    return f"forbidden by {rule.text if rule else 'a rule'}"


def _as_new_job(finished: Finished) -> Change:
    rare = {"times": finished.times, "excluded": finished.excluded}
    return transitions.imported(finished.setting, finished.kpis, **{key: it for key, it in rare.items() if it})


def _describe_columns(report: ImportReport, matching: Matching, found: set[str]) -> None:
    others = {name: column for name, column in matching.other_kpis.items() if name in found}
    for named in (matching.parameters, matching.kpis, others):
        report.columns |= {column.name: name for name, column in named.items()}
    report.unused_columns = [quoted(column.name) for column in matching.unused if column.name not in report.columns]
    report.defaults = {
        p.name: f"its {'default' if p.fixed is None else 'fixed value'} {p.spell(p.usual)}"
        for p in matching.experiment.space
        if p.name not in matching.parameters and p.usual is not None
    }


class _Earlier:
    """The journal's results. Each answers for one row only, so a setting that was run twice is imported twice."""

    def __init__(self, results: Results) -> None:
        self._chosen = results.experiment.chosen
        self._taken: set[int] = set()
        # By the chosen KPIs that a job has, since an earlier import may lack one that was chosen later.
        self._jobs: defaultdict[tuple[str, ...], defaultdict[Hashable, list[Job]]]
        self._jobs = defaultdict(lambda: defaultdict(list))
        space = results.experiment.space
        for job in reversed(results.jobs):
            names = tuple(kpi.name for kpi in self._chosen if kpi.name in job.kpis)
            if job.state == "done" and (job.origin == "import" or len(names) == len(self._chosen)):
                # For a parameter added since, an export has its first default, and an older table gets today's.
                settings = (results.setting(job), space.adapt(job.setting))
                for key in {self._key(setting, job.kpis, names) for setting in settings}:
                    self._jobs[names][key, job.instance].append(job)

    def take(self, finished: Finished, instance: object) -> Job | None:
        for names, by_key in self._jobs.items():
            jobs = by_key.get((self._key(finished.setting, finished.kpis, names), instance), [])
            while jobs:
                if (job := jobs.pop()).id not in self._taken:
                    self._taken.add(job.id)
                    return job
        return None

    def _key(self, setting: Mapping[str, Value], kpis: Mapping[str, float], names: Sequence[str]) -> Hashable:
        values = (
            round(kpis[kpi.name] * 60_000) if kpi.time else kpis[kpi.name] for kpi in self._chosen if kpi.name in names
        )
        return tuple(setting), tuple(map(_rounded, setting.values())), tuple(map(_rounded, values))


def _rounded(value: Value) -> Value:
    """A spreadsheet keeps 15 digits, and shows fewer."""
    return float(f"{value:.12g}") if isinstance(value, float) and not value.is_integer() else value
