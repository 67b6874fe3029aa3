"""Finding a job's processes."""

import subprocess
from pathlib import Path

import adapters.folder


def test_a_parent_is_listed_and_so_signalled_before_its_children():
    chain = ["70", "9", "451", "12", "3000", "8"]
    table = "\n".join(f"{pid} S {parent} 5 5" for parent, pid in zip(["5", *chain], chain, strict=False))
    source = (Path(adapters.folder.__file__).parent / "processes.sh").read_text()
    stand_ins = f"process_table() {{ echo '{table}'; }}; kill() {{ :; }}; grep() {{ :; }}"
    script = f"{source}\n{stand_ins}; wrapper=5; find_members; echo $members"
    assert subprocess.run(["sh", "-c", script], capture_output=True, text=True, check=True).stdout.split() == chain
