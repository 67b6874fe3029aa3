"""The step that picks a host, from those that the ssh config names."""

import glob
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from textual.app import App

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.hosts import parse_hosts
from rusa_tui.formats.errors import InputError, RusaError
from rusa_tui.formats.text import read_text
from rusa_tui.ui.dialogs.picker import Picker
from rusa_tui.ui.forms.host import HostForm
from rusa_tui.ui.forms.table_form import save
from rusa_tui.ui.guide.step import heading

_HERE = "this machine"
_ABOUT = "Where should the jobs run? These are the hosts of your ssh config. Setup can add more hosts later."
_CONFIG_BYTES = 1 << 20
_DEEPEST_INCLUDE = 8


async def choose_host(app: App[Any], tuning: Tuning) -> str | None:
    """The name of the host for the trial; None to go back. Where several are listed, it changes none of them."""
    listed = tuning.experiment.hosts
    if len(listed) > 1:
        text = "Which host should run the trial job?"
        picker = Picker("", [host.name for host in listed], text=text)
        index = await app.push_screen_wait(picker.as_step(heading("Host")))
        return None if index is None else listed[index].name
    while True:
        current = tuning.experiment.hosts[0].ssh or _HERE
        names = list(dict.fromkeys([_HERE, current, *ssh_names(_config_file(tuning))]))
        prompt = "type to narrow the list, or any other host: me@calc1"
        picker = Picker("", names, names.index(current), prompt=prompt, text=_ABOUT, takes_any=True)
        if (index := await app.push_screen_wait(picker.as_step(heading("Host")))) is None:
            return None
        try:
            _set_host(tuning, None if index == 0 else picker.names[index])
        except InputError as error:
            app.notify(error.problem, severity="error")
            continue
        form = HostForm(tuning, 0).starting_at("slots").as_step(heading("Host")).leading_to("run a trial job")
        if await app.push_screen_wait(form) is not None:
            return tuning.experiment.hosts[0].name


def ssh_names(config: Path, depth: int = 0) -> Iterator[str]:
    """The names after `Host`, less the patterns."""
    with suppress(RusaError):
        for keyword, rest in re.findall(r"(?im)^\s*(host|include)[ \t=]+([^#\n]*)", read_text(config, _CONFIG_BYTES)):
            words = [word.strip('"') for word in rest.split()]
            if keyword.lower() == "host":
                yield from (word for word in words if word and not set(word) & set("*?!"))
            elif depth < _DEEPEST_INCLUDE:
                patterns = (Path.home() / ".ssh" / re.sub("^~/", f"{Path.home()}/", word) for word in words)
                for file in (file for pattern in patterns for file in sorted(glob.glob(str(pattern)))):  # noqa: PTH207
                    yield from ssh_names(Path(file), depth + 1)


def _config_file(tuning: Tuning) -> Path:
    """The user's own defaults for hosts may name another."""
    (host,) = parse_hosts([{"ssh": "*"}], tuning.experiment.folder)
    return Path(tuning.experiment.hosts[0].ssh_config or host.ssh_config or Path.home() / ".ssh" / "config")


def _set_host(tuning: Tuning, ssh: str | None) -> None:
    if ssh != tuning.experiment.hosts[0].ssh:
        save(tuning, lambda edit: edit.update(("hosts", 0), {"ssh": ssh}))
