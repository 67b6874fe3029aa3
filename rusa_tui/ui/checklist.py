"""Each part of the set-up in a line, and whether it still keeps the experiment from running."""

from dataclasses import dataclass
from functools import lru_cache

from rich.text import Text

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.file import Experiment
from rusa_tui.formats.wording import counted
from rusa_tui.ui.result_text import aim_text
from rusa_tui.ui.style import BAD, GOOD, QUIET, joined, plain

_PART_OF_TABLE = {"job": "Command", "instances": "Instances", "hosts": "Hosts", "kpis": "Goals", "search": "Search"}


@dataclass(frozen=True)
class Item:
    text: str
    is_ready: bool = True
    is_mistake: bool = False  # something is there, but is wrong

    @property
    def line(self) -> Text:
        if self.is_ready:
            return joined([plain("✓", GOOD), self.text], " ")
        return plain(f"✗ {self.text}", BAD)


@lru_cache(maxsize=1)
def checklist(results: Results) -> dict[str, Item]:
    """How each part of the set-up stands, by the title of its pane."""
    experiment = results.experiment
    command, tuned = " ".join(experiment.job.command.split()), experiment.space.tuned
    goals = "; ".join(f"{kpi.name}: {aim_text(kpi)}" for kpi in results.chosen[:20])
    names = ", ".join(parameter.name for parameter in tuned[:40])
    hosts = "; ".join(f"{host.name}, {counted(host.slots, 'job')} at a time" for host in experiment.hosts)
    items = {
        "Command": Item(command) if command else Item("missing: the command line that runs your solver", False),
        "Parameters": Item(f"{len(tuned)} to tune: {names}") if tuned else Item("missing: a parameter to tune", False),
        "Instances": Item(_instances(experiment)),
        "Hosts": Item(hosts),
        "Goals": Item(goals) if experiment.goals else Item("missing: a number to minimise or maximise", False),
        "Search": Item(f"{counted(results.budget, 'job')}, strategy {experiment.search.strategy}"),
    }
    return items | {part: item for part, item in _mistakes(experiment).items() if items[part].is_ready}


def checklist_lines(results: Results) -> list[Text]:
    return [Text.assemble((f"{part:<12}", QUIET), item.line) for part, item in checklist(results).items()]


@lru_cache(maxsize=1)  # they are looked up on the disk
def _mistakes(experiment: Experiment) -> dict[str, Item]:
    return {
        _PART_OF_TABLE.get(next(iter(error.place), "job"), "Parameters"): Item(
            f"{'.'.join(error.place)}: {error.problem}" if error.place else str(error), False, True
        )
        for error in experiment.obstacles()
    }


def _instances(experiment: Experiment) -> str:
    instances = experiment.instances
    if not instances:
        return "none listed, so every job solves the same input"
    return f"{len(instances.train)} to tune on, {len(instances.test) or 'none'} kept for validation"
