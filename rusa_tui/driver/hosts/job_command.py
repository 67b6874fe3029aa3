"""From a setting to what a host is asked to run."""

import json
from collections.abc import Mapping

from adapters.requests_and_reports import Order
from rusa_tui.driver.hosts.input_uploads import Inputs
from rusa_tui.experiment.command.placeholders import Filler, instance_id
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.job_options import SETTING_FILE
from rusa_tui.experiment.kpis import WALL_TIME
from rusa_tui.formats import limits
from rusa_tui.formats.text import read_text
from rusa_tui.formats.values import Value
from rusa_tui.journal.fingerprints import fingerprint
from rusa_tui.journal.records import Job


def command_line(
    experiment: Experiment, setting: Mapping[str, Value], job: int = 0, instance: str | None = None
) -> str:
    """The command as it would run on this machine: on that instance, or else on the first."""
    return _here(experiment, setting, job, instance).command(experiment.job.command)


def job_files(
    experiment: Experiment, setting: Mapping[str, Value], job: int = 0, instance: str | None = None
) -> dict[str, bytes]:
    """`parameters.json` and the filled templates."""
    return _files(experiment, _here(experiment, setting, job, instance))


def capped_kpi(experiment: Experiment) -> str | None:
    return next((kpi.name for kpi in experiment.goals if kpi.cap), None)


def folder_name(experiment: Experiment, journal_id: str, job: Job) -> str:
    """At most 31 characters, as Carmen's launcher needs.

    A copy of the state folder has the same journal id, so the name also depends on where the journal is. It is not
    random: a job whose launch record was torn off the journal then finds its own folder again, and does not run twice.
    """
    origin = [str(experiment.state_folder.resolve()), dict(job.setting), job.seed, dict(job.fingerprints)]
    if job.instance is not None:
        origin.append(job.instance)
    return f"rusa-{journal_id}-{job.id}-{fingerprint(origin)[:6]}"


def order_for(experiment: Experiment, job: Job, inputs: Inputs) -> Order:
    assert job.folder is not None
    options = experiment.job
    case = inputs.instance, job.cap, instance_id(experiment.instances, job.instance)
    filler = Filler(experiment.space, job.setting, job.id, job.seed or 0, inputs.dir, *case)
    return Order(
        name=job.folder,
        command=filler.command(options.command),
        files=_files(experiment, filler),
        timeout=options.timeout,
        lock_file=options.lock_file,
        done_file=options.done_file,
        cancel=options.cancel and filler.command(options.cancel),
        cap=job.cap if capped_kpi(experiment) == WALL_TIME else None,
        success=options.success,
        is_anytime=options.on_timeout == "keep",
        uploads=inputs.uploads,
    )


def _here(experiment: Experiment, setting: Mapping[str, Value], job: int, name: str | None) -> Filler:
    instances = experiment.instances
    instance = next(iter(instances.train), None) if name is None else instances.named(name)
    path = "" if instance is None else str(instance.path or instance.name)
    number = instance_id(instances, name)
    return Filler(experiment.space, setting, job, experiment.search.seed, str(experiment.folder), path, None, number)


def _files(experiment: Experiment, filler: Filler) -> dict[str, bytes]:
    texts = {SETTING_FILE: json.dumps(dict(filler.setting), indent=2, ensure_ascii=False) + "\n"}
    for name, source in experiment.job.templates.items():
        texts[name] = filler.template(read_text(source, limits.TEMPLATE_BYTES))
    return {name: text.encode(errors="surrogateescape") for name, text in texts.items()}
