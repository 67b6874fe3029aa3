"""`rusa init --solver`: an experiment for a known solver's run time, from its file in `solvers/`."""

import shutil
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rusa_tui.exchange.init.defaults import ask_defaults
from rusa_tui.exchange.init.instance_list import add_instances
from rusa_tui.exchange.init.outline import Outline
from rusa_tui.experiment.expressions import parse_expression
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.experiment.parameters import parse_parameter
from rusa_tui.formats.errors import InputError, RusaError, quoted, suggest

_FOLDER = Path(__file__).with_name("solvers")
_OWN_KEYS = ("about", "expect")


@dataclass(frozen=True)
class Preset:
    """What is known of one solver: how to call it, and which of its options are worth tuning."""

    name: str  # of its program too
    title: str
    inputs: str
    endings: Sequence[str]  # of its input files
    install: str
    command: str
    switch: str
    parameters: Mapping[str, Mapping[str, Any]]  # by option; the installed version gives the defaults
    success: Sequence[int] = ()
    has_objective: bool = False
    omit_defaults: bool = False

    @property
    def installed(self) -> bool:
        return shutil.which(self.name) is not None


def presets() -> list[Preset]:
    return [Preset(file.stem, **tomllib.loads(file.read_text("utf-8"))) for file in sorted(_FOLDER.glob("*.toml"))]


def outline_preset(name: str, path: Path, instances: Sequence[str], cwd: Path | None = None) -> Outline:
    """The solver is run to ask for its defaults, but solves none of the instances."""
    known = {preset.name: preset for preset in presets()}
    preset = known.get(name.lower())
    if preset is None:
        raise InputError(f"There is no preset for {quoted(name)}. {suggest(name, known)} For any other, use --command.")
    if not preset.installed:
        raise RusaError(f"{preset.title} is not installed: there is no '{preset.name}' on the PATH. {preset.install}")
    if not instances:
        example = f"'inputs/*{preset.endings[0]}'"
        raise InputError(f"{preset.title} needs {preset.inputs} to tune on. Name them, such as --instances {example}.")
    outline = Outline(path, f"A RUSA experiment that tunes {preset.title} for run time.")
    add_instances(outline, instances, cwd or Path.cwd(), tuple(preset.endings))
    _add_parameters(outline, preset)
    _add_kpis(outline, preset)
    outline.tables["job"] = {"command": preset.command, **({"success": list(preset.success)} if preset.success else {})}
    outline.tables["search"] = {"jobs": 100, "seeds": "vary"}
    outline.comments["search", "jobs"] = "the budget; raise it to go on"
    return outline


def _add_parameters(outline: Outline, preset: Preset) -> None:
    answer = ask_defaults(preset.name, preset.parameters)
    solver = f"{preset.title} {answer.version}".strip()
    tables: dict[str, dict[str, Any]] = {}
    absent = []
    for option, listed in preset.parameters.items():
        name, table = option.replace("/", "."), {key: item for key, item in listed.items() if key not in _OWN_KEYS}
        parents = parse_expression(table["when"]).names if "when" in table else []
        try:
            if any(parent not in tables for parent in parents):
                raise KeyError(option)
            spelling = answer.defaults[option]
            _set_default(table, table.get("default", spelling))
        except (KeyError, InputError):
            absent.append(option)
            continue
        table["switch"] = preset.switch.format(option=option)
        tables[name] = table | ({"omit": table["default"]} if preset.omit_defaults else {})
        outline.comments["parameters", name] = listed.get("about", "")
    if not tables:
        raise RusaError(
            f"{shutil.which(preset.name)} did not list its options as {preset.title} does. "
            "Check that it runs, or start from a command line with --command."
        )
    outline.tables["parameters"] = tables
    outline.comments["parameters",] = f"The defaults are those of {solver}." if answer.is_confirmed else ""
    if absent:
        outline.notes.append(f"Left out, since {solver} gave no default for them: {', '.join(absent)}.")
    if not answer.is_confirmed:
        outline.notes.append(f"{solver} cannot confirm its defaults, so they are those of a later version.")


def _set_default(table: dict[str, Any], spelling: str) -> None:
    """The range grows to hold a default that has moved since the preset was written."""
    parameter = parse_parameter("", table)
    default = parameter.read(spelling)
    if not parameter.numeric:
        if default not in parameter.choices:
            is_number = all(isinstance(choice, int) for choice in parameter.choices) and spelling.lstrip("-").isdigit()
            default = int(spelling) if is_number else default
            table["values"] = [*table["values"], default]
            table.pop("ordered", None)
    elif not parameter.contains(default):
        table["special"] = [default]
    elif parameter.nearest(float(default)) != default:
        del table["step"]
    table["default"] = default


def _add_kpis(outline: Outline, preset: Preset) -> None:
    kpis: dict[str, dict[str, Any]] = {WALL_TIME: {"goal": "min", "cap": True}, "status": {"min": "0%", "max": "0%"}}
    outline.comments["kpis", WALL_TIME] = "a job is stopped once it is too slow to matter"
    outline.comments["kpis", "status"] = "the same as the baseline's on each instance"
    if preset.has_objective:
        kpis["answer"] = {"min": "-0.01%", "max": "+0.01%"}
        outline.comments["kpis", "answer"] = "the same optimum, too"
    outline.tables["kpis"] = kpis
