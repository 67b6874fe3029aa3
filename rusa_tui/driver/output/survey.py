"""What one run's output offers a new experiment: which solver it is, its KPIs, and the natural goal."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from adapters.requests_and_reports import Piece
from rusa_tui.driver.output import job_text, parsing
from rusa_tui.driver.output.known_logs import known_logs
from rusa_tui.driver.output.kpi_check import KpiReading
from rusa_tui.driver.output.outputs import Ends, Outputs
from rusa_tui.driver.output.parsing import Stated
from rusa_tui.driver.output.printed_values import read_figure
from rusa_tui.experiment.kpis import WALL_TIME, KpiValues
from rusa_tui.experiment.statuses import ANSWER, BOUND, GAP, OBJECTIVE, STATUS, STATUS_BY_CODE, TIME, Status
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import printable

KpiTables = dict[str, dict[str, Any]]
RESULT = "result"  # the name given to a number that stands alone on the last line
_RESULT_PATTERN = r"^(.*\S)\s*\Z"
_NUMBER_ALONE = re.compile(r"\S*\d\.?")
_SENTENCE = re.compile(r"([A-Za-z]+(?: +[A-Za-z]+){0,6})[ \t]+([-+$]?\.?\d.*)")  # Best tour has length 700
_CLOSING_LINES = 10
_NO_RESULT = re.compile("initial|start|first|time|limit|seed|code|(?:iter(?:ation)?|epoch|step|generation)s?$")
_SHORTEST_TIME = 1.0  # seconds; solvers round their times to as little as a tenth
# By the words of a KPI's name, the likeliest first. A guess, which the operator is shown.
_GOAL_WORDS = (
    ("cost|objective|obj|loss|makespan|penalty", "min"),
    ("score|profit|accuracy|reward|throughput|revenue|fitness", "max"),
    (f"error|rmse|distance|length|latency|energy|{RESULT}|best|value", "min"),
)


class Goal(NamedTuple):
    name: str
    direction: str  # "min" or "max"
    reason: str


@dataclass(frozen=True)
class Survey:
    """The findings in one run's output."""

    solver: str | None
    status: Status | None
    values: dict[str, float]
    times: list[str]  # the values that are minutes, printed as on a clock
    units: dict[str, str]
    lines: dict[str, str]  # the line that each value stood on; none for one that was worked out
    keys: KpiTables  # what [kpis] needs for a value to be read, where its name is not enough
    success: tuple[int, ...]
    problems: list[str]  # with the user's own files of known logs

    @property
    def goal(self) -> Goal:
        return natural_goal(self.values)

    @property
    def kpis(self) -> KpiTables:
        """The `[kpis]` table for a new experiment."""
        return {name: table | self.keys.get(name, {}) for name, table in suggested_kpis(self.values).items()}


def survey_output(output: str | bytes, errors: str | bytes = "") -> Survey:
    return _survey(
        [io.BytesIO(text.encode(errors="replace") if isinstance(text, str) else text) for text in (output, errors)]
    )


def survey_file(path: Path, errors_path: Path | None = None) -> Survey:
    try:
        with ExitStack() as stack:
            return _survey([stack.enter_context(file.open("rb")) for file in (path, errors_path) if file])
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: cannot be read ({error.strerror or 'not a plain file'}). Check the path."
        ) from None


def natural_goal(values: KpiValues) -> Goal:
    """The time where the solver proved its answer, else the quality of the answer, else the job's wall time."""
    status = STATUS_BY_CODE.get(values.get(STATUS, 0))
    if status and status.is_proven:
        name = TIME if values.get(TIME, 0) >= _SHORTEST_TIME else WALL_TIME
        return Goal(name, "min", f"The solver ran to its end ({status}), so what is left to gain is time.")
    if status is Status.FEASIBLE and values.get(GAP):
        direction = "max" if values.get(BOUND, 0) > values.get(OBJECTIVE, 0) else "min"
        return Goal(OBJECTIVE, direction, "The solver stopped before it had proved its solution the best.")
    if status is Status.UNKNOWN:
        return Goal(WALL_TIME, "min", "The solver found no solution, so the goal is to find one soon.")
    if status:
        return Goal(
            WALL_TIME, "min", "The log does not say how good its solution is, so the goal is to find it sooner."
        )
    for words, direction in _GOAL_WORDS:
        if named := [name for name in values if _has_one_of(words, name)]:
            name = max(
                reversed(named), key=lambda name: bool(re.fullmatch(rf"(?i)({words})|.*(total|final|best).*", name))
            )
            return Goal(
                name, direction, f"'{name}' is named like a result to {'lower' if direction == 'min' else 'raise'}."
            )
    return Goal(WALL_TIME, "min", "The output names no result to improve, so the goal is the time that a job takes.")


def suggested_kpis(values: KpiValues) -> KpiTables:
    """The goal. Where that is a time, also the bounds that keep a faster setting from giving another answer."""
    goal = natural_goal(values)
    tables: KpiTables = {goal.name: {"goal": goal.direction}}
    status = STATUS_BY_CODE.get(values.get(STATUS, 0))
    if status not in (None, Status.UNKNOWN) and goal.name in (TIME, WALL_TIME):
        tables[STATUS] = {"min": "0%", "max": "0%"}
        if OBJECTIVE in values:
            tables[ANSWER] = {"min": "-0.01%", "max": "+0.01%"}  # the gap within which solvers call a solution optimal
    return tables


def _survey(files: Sequence[BinaryIO]) -> Survey:
    logs, problems = known_logs()
    windows = [_windows(file) for file in files]
    ends = [Ends(next(each), next(each)) for each in windows]
    outputs = Outputs(ends, logs)
    reader = outputs.reader
    while reader and reader.lacks([STATUS]) and (window := next(windows[outputs.log_index], None)) is not None:
        reader.read_earlier(window)
    steady, others = outputs.figures()
    figures = KpiReading(steady | others, set(others)).kept((), ())
    stated = {**outputs.lines, **(reader.stated if reader else {})}
    lines = {
        name: printable(stated[name].line)[:200]
        for name in figures
        if name in stated and _says(stated[name].spelling, name)
    }
    keys: KpiTables = {}
    for name, found, pattern in () if reader or _has_a_result(figures) else _closing_values(ends):
        if not (pattern and _has_a_result(figures)):
            with suppress(InputError):
                figures[name] = read_figure(found.spelling, hint=outputs.hint)
                lines[name] = printable(found.line)[:200]
                keys |= {name: {"pattern": pattern}} if pattern else {}
    return Survey(
        solver=reader.log.name if reader else None,
        status=reader.status if reader else None,
        values={name: figure.value for name, figure in figures.items()},
        times=[name for name, figure in figures.items() if figure.is_time],
        units={name: figure.unit for name, figure in figures.items() if figure.unit},
        lines=lines,
        keys=keys,
        success=reader.log.success if reader else (0,),
        problems=problems,
    )


def _says(spelling: str, name: str) -> bool:
    """A line such as `tree is empty` ends the search for a value, and is not where the value came from."""
    return name == STATUS or any(map(str.isdigit, spelling))


def _closing_values(ends: Sequence[Ends]) -> Iterator[tuple[str, Stated, str | None]]:
    """Results that have no `name: value` line of their own, each with the pattern that a job needs to read it."""
    closing = [end.tail.rstrip().rsplit("\n", _CLOSING_LINES)[-_CLOSING_LINES:] for end in ends]
    for name in dict.fromkeys(name for lines in closing for line in lines for name in parsing.field_names(line)):
        finds = (find(end.tail, name) for find in (parsing.last_value, parsing.last_field) for end in ends)
        if _has_a_result([name]) and (found := next(filter(None, finds), None)):
            yield name, found, None
    if _NUMBER_ALONE.fullmatch(last := closing[0][-1].strip()):
        yield RESULT, Stated(last, last), _RESULT_PATTERN
    for line in reversed(closing[0]):
        if (match := _SENTENCE.fullmatch(line.strip())) and _has_a_result([match[1]]):
            name = re.sub(r"(?: (?:is|was|of))+$", "", parsing.folded(match[1]))
            yield name, Stated(match[2], line.strip()), rf"^\s*{' +'.join(match[1].split())}[ \t]+(.*)"


def _has_a_result(names: Iterable[str]) -> bool:
    return any(_has_one_of(words, name) for name in names for words, _ in _GOAL_WORDS)


def _has_one_of(words: str, name: str) -> bool:
    name = name.casefold()
    return bool(re.search(rf"(?<![a-z])(?:{words})(?![a-z])", name)) and not _NO_RESULT.search(name)


def _windows(file: BinaryIO) -> Iterator[str]:
    """The opening, and then the windows from the end backwards."""
    head, total = file.read(job_text.BANNER), file.seek(0, io.SEEK_END)
    piece = Piece(start=file.seek(max(0, total - job_text.WINDOW)), total=total, data=file.read(job_text.WINDOW))
    yield job_text.opening_of(piece, head)
    yield job_text.text_of(piece, head)
    while piece.start:
        start, size = job_text.span_before(piece)
        piece = Piece(start=file.seek(start), total=total, data=file.read(size))
        yield job_text.whole_lines(job_text.text_of(piece, head))
