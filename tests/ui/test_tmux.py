"""The installed command in a real terminal."""

import json
import os
import re
import subprocess
from contextlib import suppress

import pytest

from rusa_tui.experiment.file import state_folder
from rusa_tui.journal.lock import find_driver
from tests.needs import need_program
from tests.operating import AWAIT_GATE, COST, NOTE_RUN, edit, runs, rusa, states, status, wait_until, write_experiment
from tests.servers.daemons import scratch
from tests.servers.sshd import make_key, private_sshd, public


class Tmux:
    def __init__(self, socket, folder):
        self._command, self._folder = [need_program("tmux"), "-u", "-f", os.devnull, "-S", socket], folder

    def run(self, *arguments):
        return subprocess.check_output([*self._command, *arguments], text=True)

    def start(self, command):
        script = f"{command}; echo ended with $?; read line"
        self.run("new-session", "-d", "-x", "80", "-y", "24", "-c", self._folder, "sh", "-c", script)

    def press(self, *keys):
        self.run("send-keys", *keys)

    def screen(self, *options):
        return self.run("capture-pane", "-p", *options)

    def see(self, *texts):
        with suppress(AssertionError):
            wait_until(lambda: all(text in " ".join(self.screen().split()) for text in texts))
            return
        raise AssertionError(self.screen())

    def colours(self):
        codes = {code for codes in re.findall(r"\x1b\[([\d;]*)m", self.screen("-e")) for code in codes.split(";")}
        return {int(code) for code in codes if code and int(code) >= 30} - {39, 49}


@pytest.fixture
def tmux(tmp_path):
    with scratch("tmux") as folder:
        server = Tmux(folder / "socket", tmp_path)
        yield server
        (tmp_path / "go").touch()
        with suppress(subprocess.CalledProcessError):
            server.run("kill-server")


def test_a_whole_tuning_from_an_empty_folder(tmux, tmp_path):
    tmux.start("rusa")
    tmux.see("Make a new experiment")
    tmux.press("n", "Enter")
    tmux.see("Press n to paste")
    tmux.press("2")
    for name in "ab":
        tmux.press("a", name, "Tab", "Tab", "1", "Tab", "10", "Tab", "5", "Enter")
    tmux.press("c", f"{COST}; echo idle: {{b}}:00", "Enter", "BTab", "BTab", "BTab", "Enter", "Tab", "4", "Enter", "T")
    tmux.see("Trial job 1: done", "cost: 18 idle: 5:00")
    tmux.press("Tab", "m", "j", "Enter", "Tab", "Tab", "6:30", "Enter", "s", "20", "Enter", "1", "r")
    tmux.see("finished", "20/20", "Result: cost")
    assert {32, 36} <= tmux.colours() <= {31, 32, 35, 36}  # the terminal's own, and no background
    tmux.press("5", "Enter", "Escape", "1", "u", "w", "Enter")  # Esc and 1 arrive as one key
    tmux.see("Wrote command.sh")
    tmux.press("q", "q")
    tmux.see("ended with 0")
    report = status(tmp_path / "tune.toml")
    best = min((job for job in report["jobs"] if job["setting"]["b"] <= 6), key=lambda job: job["kpis"]["cost"])
    assert best["kpis"]["cost"] < 18
    assert json.loads((tmp_path / f"setting-{best['id']}" / "parameters.json").read_text()) == best["setting"]


def test_without_utf8_every_byte_is_ascii_and_a_resize_is_followed(tmux, tuned, tmp_path):
    edit(tuned, "[parameters]", 'name = "växel 漢"\n[parameters]')
    tmux.start("sleep 0.2; COLUMNS=80 LINES=24 LC_ALL=C TERM=screen rusa tune.toml")
    tmux.run("pipe-pane", f"cat > {tmp_path}/sent")
    tmux.see("vaxel ??", "+- Result: cost -33.3%", "a 5 -> 4")
    tmux.run("resize-window", "-x", "50", "-y", "10")
    tmux.see("The terminal is too small: 50x10")
    tmux.run("resize-window", "-x", "160", "-y", "45")
    tmux.see("KPIs of the best setting")
    for keys, text in (("3*", "idle 6:00 +20.0% <= 6:30"), ("2c", "on_timeout"), ("\x03:", "Commands")):
        tmux.press(*keys)
        tmux.see(text)
    assert tmux.colours() <= {31, 32, 35, 36}
    assert (tmp_path / "sent").read_bytes().isascii()


def test_a_run_over_ssh_logs_in_by_dialogs_and_goes_on_in_the_background(tmux, tmp_path):
    with private_sshd() as sshd:
        key = make_key(tmp_path / "key", "ed25519", "sesame", "-a", "1")
        sshd.authorized_keys.write_text(f"{public(key)}\n")
        (tmp_path / "config").write_text(sshd.host_block(IdentityFile=key, UserKnownHostsFile=tmp_path / "known"))
        command = f"{NOTE_RUN} {AWAIT_GATE} {COST}".replace("{dir}", str(tmp_path))
        hosts = '[[hosts]]\nssh = "calc"\nssh_config = "config"\nslots = 2'
        path = write_experiment(tmp_path, command, hosts=hosts, jobs=4, strategy="fill")
        tmux.start("NO_COLOR=1 rusa tune.toml")
        tmux.see("q quit")
        tmux.press("r")
        tmux.see("Trust calc?", "SHA256:")
        tmux.press("y")
        tmux.see("Log in to calc")
        tmux.press("sesame", "Enter")
        tmux.see("2 running")
        assert not tmux.colours()
        tmux.press("q", "b")
        try:
            tmux.see("ended with 0")
            (tmp_path / "go").touch()
            wait_until(lambda: states(path) == ["done"] * 4)
        finally:
            if find_driver(state_folder(path)):
                rusa("stop", path)
    assert runs(path) == [1, 2, 3, 4]
