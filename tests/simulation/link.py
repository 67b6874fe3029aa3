"""What stands in for the connection and for `sh`: it carries out `Machine`'s requests on a simulated host."""

import asyncio
import json
import re
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from adapters.errors import Refused, Unreachable
from adapters.queues.base import Activity, Busy, Ending, Entry, Fate
from adapters.queues.direct import Direct
from adapters.requests_and_reports import OUTPUT
from adapters.shells.session import Reply, Section
from tests.simulation.site import Folder


class SimulatedQueue(Direct):
    grace = 60.0
    listing = "list_jobs"

    def confirm(self, reply):
        kind = reply.sections[-1].kind
        raise {"drained": Refused, "limit": Busy}.get(kind, Unreachable)(f"The queue says: {kind}.")

    def entries(self, reply):
        if reply.first("unheard"):
            raise Unreachable("The queue does not answer.")
        rows = (section.detail.split() for section in reply.all("entry"))
        return [Entry(name, name, standing, why, activity=Activity(doing)) for name, standing, why, doing in rows]

    def ending(self, note, signalled):
        return Ending(next((fate for fate in Fate if fate.name in note), Fate.VANISHED), note or "it vanished")


class Link:
    """In the place of `Pool` and of its sessions."""

    def __init__(self, site, orders):
        self._site, self._orders = site, orders

    def close(self):
        pass

    async def use(self, work):
        return await work(self)

    async def run(self, script, deadline, payload=None):
        site = self._site
        await asyncio.sleep(0.02)
        if site.has("link cut"):
            raise Unreachable("The connection was closed.")
        if site.has("login refused"):
            raise Refused("The login was denied.")
        if site.takes("request late"):
            asyncio.get_running_loop().call_later(site.rng.uniform(1, 90), self._carry_out, script)
            await asyncio.sleep(deadline)
            raise Unreachable("No answer in time.")
        reply = self._carry_out(script)
        await asyncio.sleep(0.02)
        if site.takes("reply lost"):
            raise Unreachable("The connection was closed.")
        return reply

    def _carry_out(self, script):
        site, said = self._site, [Section("", "", b"")]
        self._say = lambda kind, detail="", body=b"": said.append(Section(kind, detail, body))
        is_away = site.has("mount away")
        # What is written under the mount point is hidden when the disk is back.
        self._folders = {} if is_away else site.folders
        disk = "/" if is_away and site.is_other_disk else "/scratch"
        if script.startswith("require_occupied") and (is_away or not (site.folders or site.upload)):
            return Reply(1, [*said, Section("disk", disk, b""), Section("vacant", "", b"")])
        if "say_disk" in script:
            self._say("disk", disk)
        if poll := re.search(r"inspect_jobs (.*)", script):
            self._poll(poll[1].split(), "list_jobs" in script)
        elif "@" in script:
            request, *arguments = json.loads(script.partition("@")[2])
            getattr(self, f"_{request}")(*arguments)
        return Reply(int(said[-1].kind in ("refused", "failed")), said)

    def _inspect(self, name):
        folder, site = self._folders.get(name), self._site
        if folder is None:
            is_alive = not site.has_queue and any(run.folder.name == name for run in site.running)
            self._say("job", f"{name} - - - {'alive' if is_alive else 'no-folder'} ")
            return True
        run, started, beat, process = folder.run, "-", "-", "unseen"
        outcome = folder.done if folder.done and time.time() >= folder.shows_at else ""
        if outcome.startswith(("exited", "timeout")) and OUTPUT not in folder.files:
            outcome = "purged"
        if run:
            started = f"{run.began:.3f},{round(100 * run.ran)},{round(100 * run.paused)},{round(100 * run.paused)}"
            beat = int((run.suspended_at or run.ended or time.time()) // 10 * 10)
            process = "unseen" if site.has_queue else "gone" if run.ended else "alive"
        self._say("job", f"{name} {started} {beat} {name if folder.submitted else '-'} {process} {outcome}")
        return not outcome and bool(run or folder.submitted)

    def _poll(self, names, may_list):
        site, unfinished = self._site, [name for name in names if self._inspect(name)]
        self._say("now", f"{time.time():.3f}")
        if may_list and unfinished:
            self._say("listing")
            if site.has("queue silent"):
                self._say("unheard")
            for name, fate in site.listed.items():
                run = site.queued[name].run
                is_suspended = run and run.suspended_at and not run.ended
                doing = Activity.WAITING if not run else Activity.SUSPENDED if is_suspended else Activity.RUNNING
                self._say("entry", f"{name} {'stopped' if fate else 'live'} {fate or '-'} {doing}")

    def _launch(self, name):
        site, folder = self._site, self._folders.setdefault(name, Folder(name))
        if folder.submitted or folder.run or folder.done:
            return self._say("launched")
        if site.has("disk full"):
            return self._say("failed" if name in site.listed else "refused")
        folder.order = self._orders[name]
        if not site.has_queue:
            site.start(folder)
        elif site.has("queue silent"):
            return self._say("unsure")
        elif name not in site.listed:
            if refusal := "drained" if site.has("queue drained") else "limit" if site.has("submit limit") else None:
                return self._say(refusal)
            site.enqueue(folder)
            if site.takes("submit unsure"):
                return self._say("unsure")
        folder.submitted = site.has_queue
        return self._say("launched")

    def _end(self, name, kind, note=""):
        """Whether the verdict is this one."""
        site, folder = self._site, self._folders.setdefault(name, Folder(name))
        if folder.done and not folder.done.startswith(kind):
            folder.shows_at = 0
            return False
        folder.done = f"{kind} {time.time():.3f} - {note}"
        if folder.run and folder.run.ended is None:
            site.kill(folder.run, kind)
        if not site.has("queue silent"):
            site.listed.pop(name, None)
        return True

    def _cancel(self, name):
        if self._end(name, "cancelled") and self._site.has("queue silent"):
            self._say("failed")

    def _give_up(self, notes):
        for name, note in notes.items():
            self._end(name, "vanished", note)
            self._inspect(name)

    def _read(self, name, slices):
        files = self._folders[name].files if name in self._folders else {}
        for key, (file, start, size) in enumerate(slices):
            if (data := files.get(file)) is not None:
                start = max(0, len(data) + start) if start < 0 else min(start, len(data))
                piece = data[start : start + size]
                self._say("piece", f"{key} {start} {len(piece)} {len(data)}", piece)

    def _remove(self, names):
        for name in names:
            self._folders.pop(name, None)
        if self._folders or self._site.upload:
            self._say("occupied")

    def _sweep(self):
        pass

    def _find(self):
        if self._site.upload == "whole" and not self._site.has("mount away"):
            self._say("whole")
            self._say("folder", "", b"/scratch/uploads")

    def _unpack(self):
        if self._site.has("disk full"):
            return self._say("refused")
        if not self._site.has("mount away"):
            self._site.mend_upload()
        return self._say("folder", "", b"/scratch/uploads")


def _request(*words):
    return "@" + json.dumps(words)


@contextmanager
def linked_to(sites):
    """Every `Machine` made meanwhile talks to the site of its `ssh` name, in requests where it would send `sh` text."""
    orders = {}

    def launch(order, *_):
        orders[order.name] = order
        return _request("launch", order.name)

    scripts = SimpleNamespace(
        checked_name=str,
        definitions=lambda *_, **__: "",
        launch=launch,
        cancel=lambda name, _: _request("cancel", name),
        give_up=lambda notes, _: _request("give_up", notes),
        remove=lambda names: _request("remove", names),
        sweep=lambda _: _request("sweep"),
    )
    stand_ins = {
        "Pool": lambda _, host, *__: Link(sites[host], orders),
        "shell_for": lambda *_: None,
        "queue_for": lambda place: SimulatedQueue() if sites[place.ssh].has_queue else Direct(),
        "scripts": scripts,
        "file_reading.read_script": lambda name, parts: _request(
            "read", name, [(p.file, p.start, p.size) for p in parts]
        ),
        "uploads.find_script": lambda _: _request("find"),
        "uploads.verify_script": lambda _: _request("find"),
        "uploads.unpack_script": lambda *_: _request("unpack"),
    }
    with ExitStack() as stack:
        for name, stand_in in stand_ins.items():
            stack.enter_context(patch(f"adapters.machine.{name}", stand_in))
        yield
