"""The form of one of the `[[hosts]]`."""

import shlex

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import Edit
from rusa_tui.experiment.hosts import CLIENTS, QUEUES, Host
from rusa_tui.formats.errors import InputError
from rusa_tui.ui.dialogs.form import Texts
from rusa_tui.ui.forms.table_form import Key, TableForm, Values, number

_CUSTOM = {
    "submit": "Submits {script}, and prints the job's id last: sbatch --parsable -J {name} {script}",
    "list": "Prints each live job's id first on its line: squeue --me -h -o %i",
    "cancel": "Removes a job from the queue: scancel {id}",
}


def _is_remote(texts: Texts) -> bool:
    return bool(texts["ssh"].strip())


def host_keys(host: Host) -> list[Key]:
    return [
        Key("ssh", "Whatever `ssh NAME` reaches: calc1, me@calc1, or an alias.", blank="this machine"),
        number("slots", "How many jobs it runs at a time.", value=str(host.slots)),
        Key("queue", "How a job is started there: at once, or through a batch queue.", host.queue, choices=QUEUES),
        Key(
            "options",
            "For the command that submits a job: --partition=long --mem=8G",
            blank=shlex.join(host.options) or "none",
            read=_read_options,
            write=lambda options: shlex.join(options or ()),
            when=lambda texts: texts["queue"] not in ("direct", "custom"),
        ),
        *(Key(name, hint, read=str, when=lambda texts: texts["queue"] == "custom") for name, hint in _CUSTOM.items()),
        Key(
            "workdir",
            "Where the jobs' folders go.",
            blank=host.workdir or "~/rusa-jobs; on this machine, beside the file",
        ),
        Key(
            "setup",
            "Run before each job, in a login shell: module load solver/9",
            blank=host.setup or "none",
            lines=True,
        ),
        Key(
            "ssh_config",
            "Another ssh config file, as `ssh -F`.",
            blank=host.ssh_config or "~/.ssh/config",
            when=_is_remote,
        ),
        Key(
            "client",
            "Which SSH program logs in. Choose openssh if `ssh NAME` works and RUSA's login does not.",
            host.client,
            choices=CLIENTS,
            when=_is_remote,
        ),
    ]


class HostForm(TableForm):
    def __init__(self, tuning: Tuning, index: int | None) -> None:
        """With no `[[hosts]]`, this machine stands in at index 0, and editing it writes the first."""
        listed = len(tuning.experiment.tables.get("hosts", ()))
        host = Host() if index is None else tuning.experiment.hosts[index]
        keys = host_keys(host)
        is_new = index is None or not listed
        heading = "New host" if index is None else f"Host {host.name}"
        super().__init__(tuning, heading, ("hosts", listed if is_new else index or 0), keys, is_new=is_new)

    def is_changed(self, key: Key, texts: Texts) -> bool:
        return super().is_changed(key, texts) or (self.is_new and key.key == "slots" and key.value != "1")

    def apply(self, edit: Edit, values: Values) -> None:
        if self.is_new:
            self.place = ("hosts", len(self.tuning.experiment.tables.get("hosts", ())))
        edit.update(self.place, values)


def _read_options(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        raise InputError("A quote is not closed. Close it.") from None
