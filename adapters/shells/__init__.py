"""Where a script runs: on this machine, or on another through paramiko or the system's ssh."""

from adapters.prompter import Prompter
from adapters.requests_and_reports import Place
from adapters.shells.base import Shell
from adapters.shells.local import LocalShell
from adapters.shells.remote import RemoteShell


def shell_for(place: Place, prompter: Prompter, deadline: float) -> Shell:
    if place.ssh is None:
        return LocalShell()
    return RemoteShell(place.ssh, place.ssh_config, place.client, prompter, deadline)
