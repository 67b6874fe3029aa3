"""A short run of the simulation. `python -m benchmarks.simulation --replay SEED` tells a night's story."""

import pytest

from tests.simulation.bugs import BUGS
from tests.simulation.night import simulate


# In 10092 an outage comes back during its check. In 10300 an older job ends well before the outage can be checked.
# In 20068 a new driver finds the queue full, and the disk fills a minute later.
@pytest.mark.parametrize("seed", [*range(8), 10092, 10300, 20068])
def test_no_rule_is_broken_on_a_bad_night(seed):
    night = simulate(seed)
    assert night.faults
    assert night.broken == []


def test_a_night_replays_from_its_seed():
    assert simulate(0).story == simulate(0).story


def test_a_bug_that_is_put_back_is_found():
    with BUGS["any refusal pauses the host"]():
        assert any(simulate(seed).broken for seed in range(8))
