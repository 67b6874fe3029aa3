"""`rusa read`."""

import json
from pathlib import Path

from rusa_tui.cli.console import columns, complain, say
from rusa_tui.driver.output.survey import Survey, survey_file
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.experiment.statuses import STATUS, Status


def print_survey(path: Path, *, as_json: bool) -> int:
    """Exits with 2 if one of the user's own files of known logs is wrong, and with 1 if the log holds no result."""
    survey = survey_file(path)
    for problem in survey.problems:
        complain(problem)
    if as_json:
        kpis = {name: value for name, value in survey.values.items() if name != STATUS or survey.status is None}
        print(json.dumps({"solver": survey.solver, "status": survey.status, "kpis": kpis}))
    else:
        say(*_describe(survey))
    return 2 if survey.problems else 1 if survey.status is Status.UNKNOWN or not survey.values else 0


def _describe(survey: Survey) -> list[str]:
    if not survey.values:
        return ["No KPI was found. Print a line such as 'cost: 700', or give the KPI a pattern in [kpis]."]
    rows = [
        [
            name,
            f"{Kpi(name, time=name in survey.times).show(value)} {survey.units.get(name, '')}".strip(),
            _source(survey, name),
        ]
        for name, value in survey.values.items()
    ]
    table = [f"  {line}" for line in columns(rows, left=(0, 2))]
    title = f"This is a log of {survey.solver}." if survey.solver else "The solver is not a known one."
    if survey.status is Status.UNKNOWN:
        return [title, *table, "It found no solution, so this job would fail."]
    goal = survey.goal
    return [
        title,
        *table,
        f"The natural goal is to {'lower' if goal.direction == 'min' else 'raise'} {goal.name}.",
        goal.reason,
    ]


def _source(survey: Survey, name: str) -> str:
    line = " ".join(survey.lines.get(name, "(worked out)").split())
    return line if len(line) <= 48 else f"{line[:45]}..."
