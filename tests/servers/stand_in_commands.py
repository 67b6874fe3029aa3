"""The commands of PBS and LSF, written from their manuals, since neither scheduler can be installed.

python stand_in_commands.py FOLDER COMMAND ARGUMENT...

A job is a JSON file in FOLDER. Its shepherd process starts it, enforces its time limit and records its end.
An option that the real command lacks is an error here too.
"""

import fcntl
import getopt
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

FOLDER = Path(sys.argv[1]) if __name__ == "__main__" else Path()
LONGEST = 24 * 3600
SERVER = "head.example.org"
PBS_STATES = {"held": "H", "waiting": "Q", "running": "R", "suspended": "S", "over": "F"}
LSF_STATES = {"held": "PSUSP", "waiting": "PEND", "running": "RUN", "suspended": "USUSP"}
LSF_REASONS = {
    "removed": "TERM_OWNER: job killed by owner",
    "limit": "TERM_RUNLIMIT: job killed after reaching LSF run time limit",
}


@contextmanager
def locked():
    with (FOLDER / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def load(number):
    return json.loads((FOLDER / f"{number}.json").read_text())


def save(job):
    (FOLDER / "draft").write_text(json.dumps(job))
    (FOLDER / "draft").replace(FOLDER / f"{job['number']}.json")


def change(number, **fields):
    with locked():
        save(job := load(number) | fields)
    return job


def jobs(finished=False):
    found = [load(path.stem) for path in FOLDER.glob("*.json")]
    return [job for job in found if finished or job["state"] != "over"]


def fail(message, status):
    print(message, file=sys.stderr)
    sys.exit(status)


def start_shepherd(number):
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    subprocess.Popen(
        [sys.executable, "-IS", __file__, FOLDER, "shepherd", str(number)], start_new_session=True, **quiet
    )


def accept(kind, is_held, **fields):
    script = sys.stdin.read()
    with locked():
        number = 101 + len(jobs(finished=True))
        (FOLDER / f"{number}.sh").write_text(script)
        save({"number": number, "kind": kind, "state": "held" if is_held else "waiting", "cause": None} | fields)
    if not is_held:
        start_shepherd(number)
    return number


def shepherd(number):
    job, spool = load(number), FOLDER / f"{number}.spool"
    is_pbs, status = job["kind"] == "pbs", None
    with spool.open("a") as output:
        process = subprocess.Popen(
            ["/bin/sh", FOLDER / f"{number}.sh"],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=job["start"],
            env=job["environment"],
            start_new_session=True,
        )
        job, began = change(number, state="running", group=process.pid), time.monotonic()
        while not job["cause"] and (status := wait(process, 0.1)) is None:
            job = load(number)
            if time.monotonic() - began > job["seconds"]:
                job = change(number, cause="limit")
                if is_pbs:
                    print(f"=>> PBS: job killed: walltime 2 exceeded limit {job['seconds']}", file=output, flush=True)
        first = signal.SIGTERM if is_pbs else signal.SIGUSR2 if job["cause"] == "limit" else signal.SIGINT
        for how, patience in ((first, 10 if is_pbs else 1), (signal.SIGTERM, 10), (signal.SIGKILL, 10)):
            if status is None:
                signal_job(job, how)
                status = wait(process, patience)
    with suppress(OSError), Path(job["output"]).open("a") as output:
        output.write(spool.read_text())
    change(number, state="over", status=status)


def wait(process, seconds):
    with suppress(subprocess.TimeoutExpired):
        return process.wait(seconds)


def signal_job(job, how):
    with suppress(ProcessLookupError):
        os.killpg(job["group"], how)


def remove(job):
    change(job["number"], cause="removed", **({"state": "over", "status": 1} if job["state"] == "held" else {}))


def control(action, name):
    """What an administrator would do."""
    for job in (job for job in jobs() if job["name"] == name):
        if action == "remove":
            remove(job)
        elif action == "release":
            start_shepherd(change(job["number"], state="waiting")["number"])
        else:
            signal_job(job, signal.SIGSTOP if action == "suspend" else signal.SIGCONT)
            change(job["number"], state="suspended" if action == "suspend" else "running")


def qsub(*words):
    options = dict(getopt.getopt(words, "N:r:j:o:S:l:q:h")[0])
    hours, minutes, seconds = map(int, options.get("-l", "walltime=1:0:0").removeprefix("walltime=").split(":"))
    seconds += 3600 * hours + 60 * minutes
    if options.get("-q", "workq") != "workq":
        fail("qsub: Unknown queue", 170)
    if seconds > LONGEST:
        fail("qsub: Job violates queue and/or server resource limits", 188)
    home = os.environ["HOME"]
    environment = {"HOME": home, "PATH": "/bin:/usr/bin", "PBS_O_PATH": os.environ["PATH"]}
    environment["PBS_O_WORKDIR"] = str(Path.cwd())
    fields = {"name": options.get("-N", "STDIN"), "output": str(Path(options["-o"]).absolute()), "seconds": seconds}
    print(f"{accept('pbs', '-h' in options, start=home, environment=environment, **fields)}.{SERVER}")


def qselect(*words):
    options = dict(getopt.getopt(words, "u:N:")[0])
    for job in jobs():
        if options.get("-N", job["name"]) == job["name"]:
            print(f"{job['number']}.{SERVER}")


def pbs_jobs(command, ids, finished=False):
    """The jobs, and the exit status for those that are unknown or over."""
    known, found, status = {f"{job['number']}.{SERVER}": job for job in jobs(finished=True)}, {}, 0
    for job_id in ids:
        if job_id not in known:
            status = print(f"{command}: Unknown Job Id {job_id}", file=sys.stderr) or 153
        elif known[job_id]["state"] == "over" and not finished:
            status = print(f"{command}: {job_id} Job has finished", file=sys.stderr) or 35
        else:
            found[job_id] = known[job_id]
    return found, status


def qstat(*words):
    pairs, ids = getopt.getopt(words, "fxF:")
    found, status = pbs_jobs("qstat", ids, finished="-x" in dict(pairs))
    details = {}
    for job_id, job in found.items():
        details[job_id] = {
            "Job_Name": job["name"],
            "job_state": PBS_STATES[job["state"]],
            "Resource_List": {"ncpus": 1},
        }
        if job["state"] == "over":
            details[job_id]["Exit_status"] = {"limit": -29, "removed": 271}.get(job["cause"], job["status"])
        details[job_id]["Variable_List"] = {"PBS_O_HOME": "ODD"}
    if ("-F", "json") in pairs:
        # The real one does not escape every value either.
        print(json.dumps({"pbs_version": "23.06.06", "Jobs": details}, indent=4).replace("ODD", 'a\\d"'))
    else:
        for job_id, fields in details.items():
            print(f"Job Id: {job_id}", *(f"    {key} = {value}" for key, value in fields.items()), sep="\n")
    sys.exit(status)


def qdel(*ids):
    found, status = pbs_jobs("qdel", ids)
    for job in found.values():
        remove(job)
    sys.exit(status)


def lsf_options(words, flags, valued):
    words, options = list(words), {}
    while words:
        word = words.pop(0)
        if word not in flags + valued:
            fail(f"{word}: Illegal option", 255)
        options[word] = words.pop(0) if word in valued else ""
    return options


def bsub(*words):
    options = lsf_options(words, ["-rn", "-H"], ["-J", "-cwd", "-o", "-W", "-q"])
    seconds, start = 60 * float(options.get("-W", 60)), options.get("-cwd", str(Path.cwd()))
    if options.get("-q", "normal") != "normal":
        fail(f"{options['-q']}: No such queue. Job not submitted.", 255)
    if seconds > LONGEST:
        fail("RUNLIMIT: Cannot exceed queue's hard limit(s). Job not submitted.", 255)
    fields = {"name": options["-J"], "output": str(Path(start, options["-o"])), "seconds": seconds, "start": start}
    number = accept("lsf", "-H" in options, environment=os.environ | {"LS_SUBCWD": str(Path.cwd())}, **fields)
    print(f"Job <{number}> is submitted to default queue <normal>.")


def bjobs(*words):
    options = lsf_options(words, ["-a", "-json"], ["-u", "-o"])
    records = []
    for job in jobs(finished="-a" in options):
        state = LSF_STATES.get(job["state"]) or ("EXIT" if job["status"] else "DONE")
        reason = LSF_REASONS.get(job["cause"], "") if state == "EXIT" else ""
        fields = {"JOBID": str(job["number"]), "STAT": state, "JOB_NAME": job["name"], "EXIT_REASON": reason}
        records.append({key: fields[key] for key in options["-o"].upper().split()})
    if not records:
        fail("No job found", 255)
    print(json.dumps({"COMMAND": "bjobs", "JOBS": len(records), "RECORDS": records}, indent=2, separators=",:"))


def bkill(number):
    if (job := load(number))["state"] == "over":
        fail(f"Job <{number}>: Job has already finished", 255)
    remove(job)
    print(f"Job <{number}> is being terminated")


if __name__ == "__main__":
    globals()[sys.argv[2]](*sys.argv[3:])
