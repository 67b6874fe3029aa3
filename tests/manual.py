"""The manual's pages, and the parts of them that are generated from the code."""

import re
from enum import Enum
from pathlib import Path

import typer

from rusa_tui.cli.commands import app
from rusa_tui.formats import limits

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
LIMITS = {
    "PARAMETERS": "Parameters",
    "KPIS": "KPIs",
    "UNASKED_KPIS": "KPIs taken from lines of output that `[kpis]` does not name",
    "GOALS": "Goals",
    "INSTANCES": "Instances, for training and test together",
    "JOBS": "Jobs in an experiment, and rows in an import",
    "EXPRESSION_DEPTH": "Depth of an expression",
    "EXPERIMENT_FILE_BYTES": "An experiment file, or an irace or PCS file",
    "TEMPLATE_BYTES": "A template",
    "KNOWN_LOG_BYTES": "A file that describes a solver's log",
    "TABLE_BYTES": "A table, or a workbook when unpacked",
}
_GENERATED = re.compile(r"(<!-- (usage: \w+|limits) -->\n).*?(<!-- end -->)", re.DOTALL)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"^#+ (.*)", prose, re.M)}


def regenerated(text):
    def part(match):
        return match[1] + (_limits() if match[2] == "limits" else _usage(match[2].split()[1])) + match[3]

    return _GENERATED.sub(part, text)


def _usage(name):
    command = COMMANDS[name]
    spelt = {_spelling(it): it for it in command.params if it.name != "more"}  # `more` is the rest of --instances
    words = [word if it.required else f"[{word}]" for word, it in spelt.items()]
    cells = {word.replace("|", r"\|"): it.help for word, it in spelt.items() if word != "FILE"}
    rows = [f"| `{word}` | {text} |\n" for word, text in cells.items()]
    table = "\n| Argument | Means |\n|---|---|\n" + "".join(rows) if rows else ""
    return f"{command.help}\n\n```text\nrusa {name} {' '.join(words)}\n```\n{table}"


def _spelling(parameter):
    if isinstance(parameter.default, Enum):
        return "|".join(type(parameter.default))
    if parameter.param_type_name == "argument":
        return parameter.metavar + "..." * (parameter.nargs < 0)
    return f"{parameter.opts[0]} {parameter.metavar or ''}".strip()


def _limits():
    assert LIMITS.keys() == {name for name in vars(limits) if name.isupper()}
    rows = "".join(f"| {label} | {_amount(name)} |\n" for name, label in LIMITS.items())
    return f"| | At most |\n|---|--:|\n{rows}"


def _amount(name):
    number = getattr(limits, name)
    if not name.endswith("_BYTES"):
        return f"{number:,}"
    return f"{number / 1e6:g} MB" if number >= 1e6 else f"{number / 1e3:g} kB"
