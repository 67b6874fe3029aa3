"""What holds for every shell."""

import asyncio
import os
import random
import subprocess
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.errors import Refused
from adapters.quoting import write_bytes
from adapters.requests_and_reports import ERRORS, OUTPUT, Piece, Slice
from tests.adapters.helpers import GATED, eventually, order, run_job, text_of

EVERY_BYTE = bytes(range(256))


@pytest.fixture(params=["local", "paramiko", "openssh"])
def client(request):
    return request.param


async def test_slices_of_any_bytes(machine):
    big = random.Random(1).randbytes(300_000)
    job, _ = await run_job(machine, "true", {"-odd 'name'": EVERY_BYTE, "empty": b"", "big": big})
    odd = [Slice("-odd 'name'", start, size) for start, size in ((0, 999), (10, 3), (-6, 99), (-999, 2), (300, 5))]
    assert await machine.read(job.name, [*odd, Slice("empty", 0, 9), Slice("none", 0, 9), Slice("big", 0, 10**9)]) == [
        Piece(EVERY_BYTE, 0, 256),
        Piece(EVERY_BYTE[10:13], 10, 256),
        Piece(EVERY_BYTE[-6:], 250, 256),
        Piece(EVERY_BYTE[:2], 0, 256),
        Piece(b"", 256, 256),
        Piece(b"", 0, 0),
        None,
        Piece(big, 0, len(big)),
    ]
    assert await machine.read("rusa-never-was", [Slice(OUTPUT, 0, 9)]) == [None]


async def test_a_poll_brings_along_what_the_logs_have_gained(machine):
    jobs = [order(f"printf 'cost {number}' >'a log'; {GATED}") for number in range(2)]
    await asyncio.gather(*map(machine.launch, jobs))
    for job in jobs:
        await eventually(lambda job=job: text_of(machine, job, "a log"))
    wanted = {jobs[0].name: Slice("a log", 2, 99), jobs[1].name: Slice("a log", 6, 99), "rusa-x": Slice("a log", 0, 9)}
    reports = await machine.poll(wanted)
    assert [report.followed for report in reports.values()] == [Piece(b"st 0", 2, 6), Piece(b"", 6, 6), None]
    assert await machine.poll({}) == {}


async def test_uploads_go_once_and_by_content(make_machine, tmp_path, workdir):
    machine, data = make_machine(), tmp_path / "data"
    (data / "deep" / "empty").mkdir(parents=True)
    (data / "deep" / "é $(x).bin").write_bytes(EVERY_BYTE * 4000)
    (data / "loop").symlink_to(data)
    (tmp_path / "solve").write_text("#!/bin/sh\n")
    (tmp_path / "solve").chmod(0o777)
    files = {"data": data, "bin/solve": tmp_path / "solve"}
    [folder] = map(Path, set(await asyncio.gather(machine.upload(files), make_machine().upload(files))))
    assert [path for path in workdir.iterdir() if path.is_dir()] == [folder]
    assert sorted(path.name for path in folder.iterdir()) == ["bin", "data"]
    assert (folder / "data/deep/é $(x).bin").read_bytes() == EVERY_BYTE * 4000
    assert (folder / "data/deep/empty").is_dir()
    assert (folder / "bin/solve").stat().st_mode & 0o122 == 0o100

    (folder / "witness").touch()
    os.utime(tmp_path / "solve", (1, 1))
    assert await machine.upload(files) == str(folder)
    assert (folder / "witness").exists()
    (tmp_path / "solve").write_text("#!/bin/sh\n:")
    assert await machine.upload(files) != str(folder)
    assert Path(await machine.upload({})).is_dir()
    with pytest.raises(Refused, match=r"nothing.csv"):
        await machine.upload({"a": tmp_path / "nothing.csv"})


async def test_download(machine, tmp_path):
    job, _ = await run_job(machine, "true", {"out/a b": EVERY_BYTE})
    assert await machine.download(job.name, "out/a b", tmp_path / "best" / "copy")
    assert not await machine.download(job.name, "none", tmp_path / "best" / "copy")
    assert [path.read_bytes() for path in (tmp_path / "best").iterdir()] == [EVERY_BYTE]
    with pytest.raises(Refused, match="Cannot write"):
        await machine.download(job.name, "out/a b", tmp_path / "best" / "copy" / "under a file")


async def test_case_16_huge_output_is_read_by_its_tail_and_fetched_in_flat_memory(machine, tmp_path):
    flood = "head -c 200000000 /dev/zero"
    job, report = await run_job(machine, f"{flood}; {flood} >&2; echo 'cost: 7'; head -c 30000000 /dev/zero >big")
    assert report.exit_code == 0
    tracemalloc.start()
    try:
        output, errors = await machine.read(job.name, [Slice(OUTPUT, -8, 8), Slice(ERRORS, -1, 1)])
        await machine.download(job.name, "big", tmp_path / "big")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (output.data, output.total, errors.total) == (b"cost: 7\n", 200_000_008, 200_000_000)
    assert (tmp_path / "big").stat().st_size == 30_000_000
    assert peak < 15_000_000
    await machine.remove([job.name])


async def test_many_calls_at_once_each_get_their_own_answer(machine):
    job, _ = await run_job(machine, "true", {"bytes": EVERY_BYTE})
    answers = await asyncio.gather(*(machine.read(job.name, [Slice("bytes", start, 1)]) for start in range(40)))
    assert b"".join(piece.data for [piece] in answers) == EVERY_BYTE[:40]


@pytest.mark.parametrize("written", ["~/my jobs", "my jobs"])
async def test_a_workdir_starts_at_home(make_machine, client, sshd, written):
    home = Path.home() if client == "local" else sshd.home
    assert Path(await make_machine(workdir=written).upload({})).parent == home / "my jobs"


@given(data=st.binary() | st.text("-%\\'\n07").map(str.encode), shell=st.sampled_from(["sh", "bash"]))
def test_any_bytes_survive_a_script(tmp_path_factory, data, shell):
    folder = tmp_path_factory.mktemp("bytes")
    (folder / ".rusa").mkdir()
    subprocess.run([shell], input=write_bytes("-file", data).encode("ascii"), cwd=folder, check=True)
    assert (folder / "-file").read_bytes() == data
