"""The faults of a simulated host. Each function strikes, and says whether there was anything to strike."""

from adapters.requests_and_reports import OUTPUT


def _lasting(fault, longest, queue_only=False):
    def strike(site):
        if queue_only and not site.has_queue:
            return False
        site.fail(fault, longest ** site.rng.random())  # from a second up, short ones more often
        return True

    return strike


def _once(fault, queue_only=False):
    def strike(site):
        if fault in site.once or (queue_only and not site.has_queue):
            return False
        site.once.add(fault)
        return True

    return strike


def _on_a_job(action, queue_only=False):
    def strike(site):
        if not site.running or (queue_only and not site.has_queue):
            return False
        action(site, site.rng.choice(site.running))
        return True

    return strike


def _preempt(site, run):
    site.kill(run, "preempted", "signalled - - PREEMPTED")
    site.listed.pop(run.folder.name, None)


def _remove_by_hand(site, run):
    site.kill(run, "removed", site.rng.choice([None, "signalled - - REMOVED"]))
    site.listed.pop(run.folder.name, None)
    if site.has_queue and site.rng.random() < 0.5:
        site.listed[run.folder.name] = "REMOVED"


def _unmount(site):
    """One that cannot be told from a wipe is brief: a longer one is taken for a wipe, by design."""
    if site.has("mount settling"):
        return False
    site.is_other_disk = site.rng.random() < 0.7
    seconds = (1800 if site.is_other_disk else 40) ** site.rng.random()
    site.fail("mount away", seconds)
    site.fail("mount settling", seconds + 120)
    return True


def _wipe(site):
    if site.has("mount settling"):
        return False
    for name in list(site.folders):
        site.remove(name)
    site.upload = None
    site.fail("mount settling", 600)
    return True


def _purge_upload(site):
    if site.upload != "whole":
        return False
    site.upload = "damaged"
    return True


def _purge_output(site):
    ended = [folder for folder in site.folders.values() if folder.done and folder.run and OUTPUT in folder.files]
    if not ended:
        return False
    folder = max(ended, key=lambda folder: folder.run.ended)
    del folder.files[OUTPUT]
    folder.run.harm = folder.run.harm or "purged"
    return True


# With each, how often it is drawn. Those that cost every running job are rarer, or no job would ever finish.
FAULTS = {
    "link cut": (_lasting("link cut", 900), 4),
    "reply lost": (_once("reply lost"), 8),
    "request late": (_once("request late"), 6),
    "login refused": (_lasting("login refused", 300), 2),
    "queue silent": (_lasting("queue silent", 300, queue_only=True), 4),
    "queue drained": (_lasting("queue drained", 600, queue_only=True), 3),
    "submit limit": (_lasting("submit limit", 300, queue_only=True), 3),
    "submit unsure": (_once("submit unsure", queue_only=True), 6),
    "full queue": (_lasting("full queue", 120, queue_only=True), 3),
    "late files": (_lasting("late files", 300, queue_only=True), 4),
    "no licence": (_lasting("no licence", 900), 2),
    "disk full": (_lasting("disk full", 120), 2),
    "mount away": (_unmount, 2),
    "workdir wiped": (_wipe, 0.5),
    "upload purged": (_purge_upload, 1),
    "output purged": (_purge_output, 3),
    "folder purged": (_on_a_job(lambda site, run: site.remove(run.folder.name)), 2),
    "preempted": (_on_a_job(_preempt, queue_only=True), 5),
    "suspended": (_on_a_job(lambda site, run: site.suspend(run, 900 ** site.rng.random()), queue_only=True), 6),
    "node died": (_on_a_job(lambda site, run: site.kill(run, "node died")), 2),
    "removed": (_on_a_job(_remove_by_hand), 3),
}
