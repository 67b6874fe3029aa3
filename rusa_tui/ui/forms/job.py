"""The form of `[job]`."""

from collections.abc import Iterator, Mapping

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.command.placeholders import check_placeholders
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.toml.fields import at
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.ui.dialogs.form import Texts
from rusa_tui.ui.forms.table_form import Key, TableForm, Values, read_lines, read_list, read_numbers


def job_keys(experiment: Experiment) -> list[Key]:
    name = next((parameter.name for parameter in experiment.space if len(parameter.name) < 24), "name")
    command = (
        f"sh runs it in a new folder. {{args}} is every parameter, {{{name}}} is one, and {{dir}} holds your files. "
        "Also: {instance} {seed} {cap}"
    )
    launcher = "For a launcher that returns at once: the job lasts"
    return [
        Key("command", command, blank="{dir}/solve {args}", lines=True, read=str),
        Key("timeout", "A job is stopped once it has run this long: 90s, 45m, 3h.", blank="none"),
        Key(
            "on_timeout",
            "With keep, what the solver has found when its time is up is its result.",
            "fail",
            choices=("fail", "keep"),
        ),
        Key("success", "The exit statuses that mean all went well: 0, 10, 20", blank="0", read=read_numbers),
        Key("retry", "A pattern for output that marks a passing failure: licen.e.*denied", blank="none", read=str),
        Key("upload", "Files to copy to each remote host's {dir}: a.csv, b.csv", blank="none", read=read_list),
        Key("download", "Files to fetch for the baseline and the best jobs.", blank="none", read=read_list),
        Key(
            "templates",
            "Files to fill in for each job, one to a line: rules.txt = rules.template",
            blank="none",
            lines=True,
            read=_read_templates,
            write=lambda table: "\n".join(_template_lines(table or {})),
        ),
        Key("progress", r"Counts solutions and plots their costs: Solution \d+: cost (\S+)", blank="none", read=str),
        Key("progress_file", "The file in the job's folder that the solutions are written to.", blank="the output"),
        Key("lock_file", f"{launcher} while this file exists.", blank="none"),
        Key("done_file", f"{launcher} until this file exists.", blank="none"),
        Key("cancel", "A command that stops such a job: studio-cancel {job}", blank="none"),
    ]


class JobForm(TableForm):
    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "The job", ("job",), job_keys(tuning.experiment))

    def read(self, texts: Texts) -> Values:
        """A draft may hold these mistakes, but the field is the best place to hear of them."""
        values, experiment = super().read(texts), self.tuning.experiment
        for name in ("command", "cancel"):
            with at(name):
                check_placeholders(values.get(name) or "", experiment.space)
        for name, sources in (
            ("upload", values.get("upload")),
            ("templates", (values.get("templates") or {}).values()),
        ):
            for source in sources or ():
                if not source.startswith("~") and not (experiment.folder / source).exists():
                    raise InputError(f"There is no {source} in {experiment.folder}. Check the path.", place=(name,))
        return values


def _template_lines(table: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    for name, source in table.items():
        if isinstance(source, Mapping):
            yield from _template_lines(source, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name} = {source}"


def _read_templates(text: str) -> dict[str, str]:
    templates = {}
    for line in read_lines(text):
        name, _, source = map(str.strip, line.partition("="))
        if not name or not source:
            raise InputError(f"{quoted(line)} needs both names. Write one such as rules.txt = rules.template.")
        templates[name] = source
    return templates
