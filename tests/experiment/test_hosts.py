import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.experiment.file import parse_experiment
from rusa_tui.experiment.hosts import defaults_file
from rusa_tui.experiment.queue_commands import as_shell
from rusa_tui.formats.errors import InputError

CUSTOM = """[[hosts]]
queue = "custom"
submit = "sbatch -J {name} {script}"
list = "squeue | awk '{print}' | awk '{print $1}' # ${HOME} {{this}}"
cancel = "scancel {id}"
"""


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ('cancel = "scancel {id}"', "", r":2: .*needs `cancel`"),
        (" {script}", "", r":3: .*needs \{script\}"),
        ("{id}", "{jobid}", r":5: .*\{jobid\} is not known here: `cancel` takes \{id\} and \{name\}"),
        ("squeue", "squeue -j {id}", r":4: .*takes no placeholders"),
        ('"custom"', '"slurm"', r":3: .*only for a custom queue"),
        ('"custom"', '"custom"\noptions = ["-p x"]', r":3: .*Write them into `submit`"),
    ],
)
def test_a_mistake_in_a_custom_queue_is_placed_and_explained(tmp_path, old, new, advice):
    assert parse_experiment(CUSTOM, tmp_path / "tune.toml").hosts[0].cancel == "scancel {id}"
    with pytest.raises(InputError, match=advice):
        parse_experiment(CUSTOM.replace(old, new), tmp_path / "tune.toml")


def test_the_users_defaults_may_hold_a_custom_queue_and_be_overruled(tmp_path):
    defaults_file().parent.mkdir(parents=True)
    defaults_file().write_text(CUSTOM + 'ssh = "cluster"')
    text = '[[hosts]]\nssh = "cluster"\n[[hosts]]\nssh = "cluster"\nqueue = "pbs"'
    custom, pbs = parse_experiment(text, tmp_path / "tune.toml").hosts
    assert (custom.cancel, pbs.cancel) == ("scancel {id}", None)


@given(
    value=st.text("ab '\"$`\\;*!(){}\n", max_size=8),
    word=st.sampled_from(["{id}", "'{id}'", '"{id}"', '"$(printf %s. {id})"']),
)
def test_a_value_stays_text_wherever_it_stands(value, word):
    command = as_shell(f"printf '<%s>' {word}")
    printed = subprocess.run(["/bin/sh", "-c", command], env={"rusa_id": value}, capture_output=True, text=True).stdout
    assert printed == f"<{value}{'.' * ('printf' in word)}>"
