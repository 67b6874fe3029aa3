"""The palette finds a key of the experiment file by its name, and opens its form there."""

import tomllib

from tests.operating import write_experiment
from tests.ui.user import reloaded, seated


async def test_keys_of_every_table_are_set_from_the_palette(tmp_path):
    parameters = '[parameters]\na = { type = "int", min = 1, max = 10, default = 5 }'
    path = write_experiment(tmp_path, "solve {a} {instance} {cap} {seed}", parameters=parameters)
    (tmp_path / "week.csv").touch()
    typed = {
        "special": "-1, 0",
        "cap": "y",
        "train": "*.csv",
        "score": "t",
        "success": "0, 10",
        "timeout": "1h",
        "on_timeout": "k",
        "retry": "no licen.e",
        "progress": r"cost (\d+)",
        "queue": "p",
        "prune": "y",
        "seeds": "v",
        "validate": "6",
        "solver_time": "200h",
        "deadline": "14h",
    }
    async with seated(path) as user:
        for name, text in typed.items():
            await user.press(":", *f"set {name}", "enter")
            await user.see(f"› {name} ")
            await user.fill(text)
            await user.see_no(f"› {name} ")
        await user.press(":", *"set ordered", "enter")  # an int has no such field
        await user.see("› name a")
    file = tomllib.loads(reloaded(path).text)
    assert file["parameters"]["a"]["special"] == [-1, 0]
    assert file["kpis"]["cost"]["cap"] is True
    assert file["instances"] == {"train": ["*.csv"], "score": "total"}
    assert file["hosts"][0]["queue"] == "pbs"
    job = {"success": [0, 10], "timeout": "1h", "on_timeout": "keep", "retry": "no licen.e", "progress": r"cost (\d+)"}
    assert job.items() <= file["job"].items()
    search = {"prune": True, "seeds": "vary", "validate": 6, "solver_time": "200h", "deadline": "14h"}
    assert search.items() <= file["search"].items()
