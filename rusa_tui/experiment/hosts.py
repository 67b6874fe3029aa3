"""The `[[hosts]]` tables, over the user's own defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import platformdirs

from rusa_tui.experiment.queue_commands import EXAMPLES, read_command
from rusa_tui.experiment.toml.fields import Fields, as_filled_text, as_path, as_text, at, list_of, one_of, whole_between
from rusa_tui.experiment.toml.parsing import in_file, parse_toml
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.text import printable, read_text

QUEUES = ("direct", "slurm", "gridengine", "pbs", "lsf", "custom")
CLIENTS = ("paramiko", "openssh")
LOCAL = "local"


@dataclass(frozen=True)
class Host:
    name: str = LOCAL
    ssh: str | None = None
    slots: int = 1
    queue: str = "direct"
    options: tuple[str, ...] = ()
    workdir: str | None = None  # None: ~/rusa-jobs over SSH, else `jobs` in the state folder
    setup: str | None = None
    ssh_config: str | None = None
    client: str = "paramiko"
    submit: str | None = None  # with `list` and `cancel`, for a custom queue only
    list: str | None = None
    cancel: str | None = None


def defaults_file() -> Path:
    return platformdirs.user_config_path("rusa") / "hosts.toml"


def parse_hosts(tables: object, folder: Path) -> tuple[Host, ...]:
    entries = _entries(tables, folder)
    defaults = _user_defaults() if entries else {}
    hosts: dict[str, Host] = {}
    for number, entry in enumerate(entries, start=1):
        ssh = entry.get("ssh")
        host = Host(**(defaults.get("*", {}) if ssh else {}) | defaults.get(ssh, {}) | entry)
        with at("hosts", str(number)):
            host = _fitted_to_queue(host, entry)
        name, count = ssh or LOCAL, 1
        while name in hosts:  # one machine may be listed once for each of its queues
            count += 1
            name = f"{ssh or LOCAL}#{count}"
        hosts[name] = replace(host, name=name)
    return tuple(hosts.values())


def _fitted_to_queue(host: Host, entry: Mapping[str, Any]) -> Host:
    """Without the user's defaults for another kind of queue. Such keys in the experiment itself are a mistake."""
    if host.queue != "custom":
        if key := next((key for key in EXAMPLES if key in entry), None):
            raise InputError(f'is only for a custom queue. Set queue = "custom", or remove `{key}`.', place=(key,))
        return replace(host, submit=None, list=None, cancel=None)
    if entry.get("options"):
        raise InputError("are not for a custom queue. Write them into `submit`.", place=("options",))
    for key, example in EXAMPLES.items():
        if getattr(host, key) is None:
            raise InputError(f'a custom queue needs `{key}`, as in {key} = "{example}".', place=("queue",))
    return replace(host, options=())


def _entries(tables: object, folder: Path) -> list[dict[str, Any]]:
    if not isinstance(tables, list):
        raise InputError("must be a list of tables. Start each host with [[hosts]].", place=("hosts",))
    entries = []
    for number, table in enumerate(tables, start=1):
        with at("hosts", str(number)):
            entries.append(_entry(table, folder))
    return entries


def _entry(table: object, folder: Path) -> dict[str, Any]:
    readers: Mapping[str, Any] = {
        "ssh": _as_destination,
        "slots": whole_between(1, limits.JOBS),
        "queue": one_of(*QUEUES),
        "options": list_of(as_filled_text),
        "workdir": as_filled_text,
        "setup": as_text,
        "ssh_config": lambda raw: str(as_path(raw, folder)),
        "client": one_of(*CLIENTS),
        **{key: partial(read_command, key) for key in EXAMPLES},
    }
    fields = Fields(table, readers)
    return {key: fields.get(key, readers[key]) for key in fields.table}


def _user_defaults() -> dict[str | None, dict[str, Any]]:
    path = defaults_file()
    if not path.exists():
        return {}
    text = read_text(path, limits.EXPERIMENT_FILE_BYTES)
    with in_file(path, text):
        tables = Fields(parse_toml(text), ["hosts"]).table.get("hosts", [])
        return {entry.get("ssh"): entry for entry in _entries(tables, path.parent)}


def _as_destination(raw: object) -> str:
    text = as_filled_text(raw).strip()
    if text.startswith("-") or len(text.split()) > 1 or printable(text) != text:
        raise InputError(f'{quoted(raw)} is not a host. Write "calc1" or "me@calc1"; options go in your ssh config.')
    return text
