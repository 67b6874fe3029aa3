"""`rusa init`: a first experiment file, from nothing or from another tuner's parameter space."""

from pathlib import Path

from rusa_tui.exchange.spaces import read_space
from rusa_tui.exchange.spaces.draft import Draft
from rusa_tui.experiment.file import parse_experiment
from rusa_tui.experiment.toml.statements import spell, spell_key
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.saving import create_file
from rusa_tui.formats.text import printable

HOSTS_EXAMPLE = """\
# With no [[hosts]], jobs run on this machine, one at a time.
# [[hosts]]
# ssh = "calc1"      # whatever `ssh calc1` reaches; leave it out for this machine
# slots = 5
# queue = "slurm"    # direct, slurm, gridengine, pbs, lsf or custom
"""
_HOSTS_AND_SEARCH = HOSTS_EXAMPLE + "\n[search]\njobs = {jobs}  # the budget; raise it to go on\n"

_STARTER = """\
# A RUSA experiment. It runs as it is; then put in your own parameters, KPIs and command.

[parameters]  # types: int, float, time, bool, choice. The defaults run first, as the baseline.
effort = { type = "int", min = 1, max = 20, default = 5 }
gap    = { type = "float", min = 0.0, max = 0.1, step = 0.005, default = 0.01 }
method = { type = "choice", values = ["fast", "exact"], default = "fast" }

[kpis]  # read from `name: value` lines of the output, or by pattern = 'Objective\\s+(\\S+)'
cost   = { goal = "min" }
memory = { max = 800 }  # a bound

[job]
# sh runs this in a new folder for each job. {name} is a parameter's value, {args} is all of them
# as --name value, and {dir} is this file's folder: "solve {dir}/model.mps {args}".
# Until you replace it, a formula stands in for your solver.
command = '''
awk -v effort={effort} -v gap={gap} -v method={method} 'BEGIN {
  print "cost:", 1000 + 4 * (effort - 14) ^ 2 + (500 * gap - 20) ^ 2 + 50 * (method == "fast")
  print "memory:", 200 + 40 * effort + 100 * (method == "exact")
}'
'''
timeout = "3h"

""" + _HOSTS_AND_SEARCH.format(jobs=20)

_KPIS_AND_JOB = """\
[kpis]
# Read from a `{goal}: 12.5` line of the output. For a bare number on a line, add pattern = '(?m)^\\s*([-+.\\deE]+)\\b'
{goal} = {{ goal = "min" }}

[job]
# Put your solver here. {{args}} is each active parameter, as its switch joined to its value.
command = "{{{folder}}}/your-solver {{{arguments}}}"
"""


def write_starter(path: Path) -> None:
    create_file(path, _STARTER)


def convert_space(source: Path, path: Path) -> list[str]:
    """Write an experiment with the irace or PCS file's parameters. Returns what could not be carried over."""
    draft = read_space(source)
    try:
        draft.drop_forbidden_defaults()
        text = _spell_experiment(draft, printable(source.name))
        parse_experiment(text, path).check_search()
    except InputError as error:
        raise InputError(f"{source}: does not make a valid experiment: {error.problem}") from None
    create_file(path, text)
    return draft.notes


def _spell_experiment(draft: Draft, source: str) -> str:
    head = [f"# A RUSA experiment with the parameters of {source} ({draft.format}). Set [kpis] and the command."]
    if draft.notes:
        head += ["#", "# Not carried over:", *(f"#   {note}" for note in draft.notes)]
    if draft.forbid:
        head += ["", "forbid = [", *(f"    {spell(rule)}," for rule in draft.forbid), "]"]
    parameters = ["[parameters]"]
    for name, table in draft.tables.items():
        comment = printable(draft.lines[name].comment)
        parameters.append(f"{spell_key([name])} = {spell(table)}" + (f"  # {comment}" if comment else ""))
    folder, arguments = (f"rusa.{ours}" if ours in draft.tables else ours for ours in ("dir", "args"))
    goal = "result" if "cost" in draft.tables else "cost"
    job = _KPIS_AND_JOB.format(goal=goal, folder=folder, arguments=arguments)
    return "\n".join([*head, "", *parameters, "", job, _HOSTS_AND_SEARCH.format(jobs=100)])
