"""`rusa init --from scenario.txt`: an experiment that runs an irace scenario through its own target runner."""

import math
import os
import re
import shlex
from pathlib import Path

from rusa_tui.exchange.init.outline import Outline
from rusa_tui.exchange.init.paths import Origin
from rusa_tui.exchange.init.scenario_file import Scenario, parse_scenario
from rusa_tui.exchange.init.scenario_instances import add_scenario_instances
from rusa_tui.exchange.spaces.draft import Draft, Line, split_lines
from rusa_tui.exchange.spaces.irace import read_irace
from rusa_tui.experiment.command.placeholders import as_plain_text
from rusa_tui.experiment.parameters import parse_parameter
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, suggest
from rusa_tui.formats.text import read_text
from rusa_tui.formats.values import format_value
from rusa_tui.formats.wording import counted

_CARRIED = re.findall(
    r"\w+",
    """parameterFile forbiddenFile configurationsFile digits execDir targetRunner targetRunnerLauncher targetCmdline
    targetRunnerTimeout trainInstancesDir trainInstancesFile testInstancesDir testInstancesFile instances testInstances
    maxExperiments minExperiments maxTime parallel seed deterministic boundMax""",
)
# These steer irace's own race or its log, and mean nothing to another search.
_OF_THE_RACE = re.findall(
    r"\w+",
    """logFile debugLevel quiet sampleInstances testNbElites testIterationElites testType firstTest blockSize eachTest
    budgetEstimation minMeasurableTime loadBalancing softRestart softRestartThreshold elitist elitistNewInstances
    elitistLimit postselection nbIterations nbExperimentsPerIteration minNbSurvival nbConfigurations mu confidence
    cappingAfterFirstTest cappingType boundType boundDigits boundAsTimeout recoveryFile""",
)
_INSTEAD = {
    "targetRunnerRetries": "To send a failed job again, set retry under [job].",
    "capping": "Each run gets boundMax as its bound.",
    "boundPar": "A run that reaches its bound gets no penalty, unless the runner adds one.",
    "mpi": "Add [[hosts]] to run on other machines.",
    "batchmode": "RUSA submits to a queue by itself: add [[hosts]], and use a runner that runs the solver.",
    "targetEvaluator": "It judges settings together, which RUSA cannot. Make the runner print the cost.",
    "aclib": "Change the command to call the wrapper as it expects.",
}
_NEEDED_TO_RUN = ("batchmode", "targetEvaluator", "aclib")
_USUAL_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_JOBS_UNDER_A_TIME_BUDGET = 10_000
# As irace reads a runner: all that it prints is the cost, or the cost and the time.
_COST, _TIME = r"\A\s*(\S+)(?:\s+\S+)?\s*\Z", r"\A\s*\S+\s+(\S+)\s*\Z"


def is_scenario(source: Path) -> bool:
    """By its content. A scenario that leaves all at its default has only its name to show it."""
    lines = split_lines(read_text(source, limits.EXPERIMENT_FILE_BYTES))
    names = {match[1] for line in lines if (match := re.match(r"([\w.-]+)\s*(?:=|<-)", line.text))} - {"digits"}
    if names & {"algo", "paramfile", "pcs-file", "pcs_fn"}:
        raise InputError(f"{source}: is a scenario of SMAC or ParamILS, which cannot be read. Give its PCS file.")
    return bool(names.intersection(_CARRIED)) or (not lines and "scenario" in source.name.lower())


def outline_scenario(source: Path, path: Path) -> Outline:
    scenario = parse_scenario(read_text(source, limits.EXPERIMENT_FILE_BYTES))
    outline = Outline(path, f"A RUSA experiment, made from the irace scenario {source.name}.")
    origin = Origin(source.absolute().parent, outline.folder)
    try:
        _add_space(outline, scenario, origin)
        origin = Origin(origin.cwd, origin.folder, outline.placeholder("dir"))
        exec_dir = _path(scenario, "execDir", origin) or origin.cwd
        _add_job(outline, scenario, origin, exec_dir, add_scenario_instances(outline, scenario, origin, exec_dir))
        _add_search(outline, scenario)
        _name_the_rest(outline, scenario)
        outline.experiment().check_search()
    except InputError as error:
        unread = "".join(f" Line {line} was not read: {text}" for line, _, text in scenario.unread[:1])
        raise InputError(f"{source}: {error.problem}{unread}") from None
    return outline


def _path(scenario: Scenario, option: str, origin: Origin, default: str = "") -> Path | None:
    written = scenario.take(option) or default
    return origin.absolute(os.path.expanduser(written)) if written else None  # noqa: PTH111 (it never raises)


def _lines(file: Path) -> list[Line]:
    return split_lines(read_text(file, limits.EXPERIMENT_FILE_BYTES), file.name)


def _add_space(outline: Outline, scenario: Scenario, origin: Origin) -> None:
    file = _path(scenario, "parameterFile", origin, "parameters.txt")
    assert file is not None
    lines = _lines(file)
    if forbidden := _path(scenario, "forbiddenFile", origin):  # before irace 4, these two were kept apart
        lines += [Line(0, "[forbidden]", ""), *_lines(forbidden)]
    if digits := scenario.options.pop("digits", None):
        lines += [Line(0, "[global]", ""), Line(digits.line, f"digits = {''.join(digits.values)}", "", "scenario")]
    draft = read_irace(lines)
    if not draft.parameters:
        raise InputError(f"{file} holds no parameter that can be read. Check parameterFile.")
    if configurations := _path(scenario, "configurationsFile", origin):
        _add_defaults(draft, _lines(configurations))
        draft.drop_forbidden_defaults()
    outline.tables |= {"forbid": draft.forbid, "parameters": draft.tables}
    outline.comments |= {("parameters", name): line.comment for name, line in draft.lines.items()}
    outline.notes += [f"Not carried over: {note}" for note in draft.notes]
    if outline.experiment().space.baseline() is None:
        outline.notes.append(
            "The scenario gives no whole first setting, so there is no baseline to state a gain against. "
            "To have one, give each parameter a default."
        )


def _add_defaults(draft: Draft, lines: list[Line]) -> None:
    """From the first row of irace's table of configurations."""
    if len(lines) < 2:
        return
    with draft.attempt(lines[1], "the first setting is left out"):
        names, values = ([word.strip("\"'") if word[0] in "\"'" else word for word in _cells(ln)] for ln in lines[:2])
        if len(values) - len(names) not in (0, 1):  # R writes each row's number before it
            raise InputError(f"it has {len(values)} values for {len(names)} names")
        for name, value in zip(names, values[-len(names) :], strict=True):
            if value in ("NA", "<NA>") or name.startswith("."):
                continue
            with draft.attempt(lines[1], f"{name} has no default"):
                if name not in draft.parameters:
                    raise InputError("there is no such parameter")
                if draft.parameters[name].fixed is None:
                    table = draft.tables[name]
                    table["default"] = parse_parameter(name, table).read_allowed(value)
    if len(lines) > 2:
        draft.note(
            lines[2], f"only the first setting runs as the baseline, and not the {counted(len(lines) - 2, 'other')}"
        )


def _cells(line: Line) -> list[str]:
    return re.findall(r""""[^"]*"|'[^']*'|\S+""", line.text)


def _add_job(outline: Outline, scenario: Scenario, origin: Origin, exec_dir: Path, splits_instance: bool) -> None:
    runner = _path(scenario, "targetRunner", origin, "target-runner")
    assert runner is not None
    launcher, bound = scenario.take("targetRunnerLauncher"), scenario.take_number("boundMax")
    words = {
        "configurationID": outline.placeholder("job"),
        "instanceID": outline.placeholder("instance_id"),
        "seed": outline.placeholder("seed"),
        "instance": "$instance" if splits_instance else outline.placeholder("instance"),
        "bound": _spell_number(bound) if bound else "",
        "targetRunner": origin.word(runner),
        "targetRunnerArgs": outline.placeholder("args"),
    }
    cmdline = scenario.take("targetCmdline") or _USUAL_CMDLINE
    if not (launcher and "{targetRunner}" in cmdline):
        cmdline = f"{{targetRunner}} {cmdline}"
    pieces = re.split(rf"\{{({'|'.join(words)})\}}", cmdline if bound else cmdline.replace(" {bound} ", " "))
    call = "".join(words[p] if i % 2 else as_plain_text(p, outline.tables["parameters"]) for i, p in enumerate(pieces))
    if launcher:
        call = f"{origin.word(launcher) if '/' in launcher else as_plain_text(shlex.quote(launcher))} {call}"
    steps = [f"cd {origin.word(exec_dir)}", call]
    if origin.inside(exec_dir) != "." and (origin.inside(exec_dir) or not exec_dir.is_dir()):
        steps.insert(0, f"mkdir -p {origin.word(exec_dir)}")
    if splits_instance:
        steps.insert(0, f"set -f && instance={outline.placeholder('instance')}")
    job: dict[str, object] = {"command": " && ".join(steps)}
    outline.tables["job"] = job
    if runner.is_file() and (inside := origin.inside(runner)):
        job["upload"] = [inside]
        outline.comments["job", "upload"] = "for remote hosts, add the solver's files"
    if seconds := scenario.take_number("targetRunnerTimeout"):
        job["timeout"] = f"{_spell_number(seconds)}s"
    if scenario.is_code("targetRunner") or not runner.is_file():
        outline.notes.append(f"There is no target runner at {runner}. Put a program there, or change the command.")
        outline.is_ready = False
    elif not launcher and not os.access(runner, os.X_OK):
        outline.notes.append(f"The target runner cannot be run yet. Allow it with: chmod +x {shlex.quote(str(runner))}")
        outline.is_ready = False


def _add_search(outline: Outline, scenario: Scenario) -> None:
    jobs, least, seconds = map(scenario.take_number, ("maxExperiments", "minExperiments", "maxTime"))
    jobs = jobs or least or (_JOBS_UNDER_A_TIME_BUDGET if seconds else 100)
    search: dict[str, object] = {"jobs": min(math.ceil(jobs), limits.JOBS)}
    outline.comments["search", "jobs"] = "the budget; 'rusa run --jobs N' tries fewer first"
    if jobs > limits.JOBS:
        outline.notes.append(f"Not carried over: the budget is cut to the limit of {limits.JOBS} jobs.")
    if seconds:
        search["solver_time"] = f"{_spell_number(seconds)}s"
        outline.comments["search", "solver_time"] = "counted in the jobs' wall time, not the time that they report"
    if (parallel := int(scenario.take_number("parallel"))) > 1:
        search["parallel"] = parallel
    if seed := int(scenario.take_number("seed")):
        search["seed"] = seed
    if not scenario.take_number("deterministic"):
        search["seeds"] = "vary"
    outline.tables["search"] = search
    taken = outline.tables["parameters"]
    kpis = outline.tables["kpis"] = {"result" if "cost" in taken else "cost": {"goal": "min", "pattern": _COST}}
    outline.comments["kpis",] = "The runner prints the cost, or the cost and the time, and nothing else."
    if seconds:
        kpis["reported time" if "time" in taken else "time"] = {"pattern": _TIME}


def _name_the_rest(outline: Outline, scenario: Scenario) -> None:
    left = {name: option for name, option in scenario.options.items() if not name.startswith(".")}
    if race := [name for name in left if name in _OF_THE_RACE]:
        outline.notes.append(f"Not carried over, as they only steer irace's own race or log: {', '.join(race)}.")
    for name, (line, values) in left.items():
        if name not in race and values not in ([], [""], ["0"]) and (name, values) != ("boundPar", ["1"]):
            advice = _INSTEAD.get(name) or f"It is no option that RUSA knows. {suggest(name, _CARRIED)}"
            outline.notes.append(f"Not carried over: line {line}: {name}. {advice}")
            outline.is_ready &= name not in _NEEDED_TO_RUN
    for line, name, text in scenario.unread:
        outline.notes.append(f"Not carried over: line {line} is R code, which is not run: {text}")
        outline.is_ready &= name not in _NEEDED_TO_RUN


def _spell_number(number: float) -> str:
    return format_value(int(number) if number.is_integer() else number)
