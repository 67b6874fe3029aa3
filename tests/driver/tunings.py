"""Driving an experiment inside the test's own process."""

from contextlib import asynccontextmanager

from rusa_tui.driver.tuning import Tuning
from tests.adapters.helpers import Operator


@asynccontextmanager
async def opened(path, **options):
    tuning = Tuning(path, Operator(), **options)
    try:
        yield tuning
    finally:
        await tuning.close()


async def run_to_end(path, jobs=None):
    async with opened(path) as tuning:
        await tuning.start(jobs)
        await settled(tuning)
        return tuning.status


async def settled(tuning):
    assert await tuning.wait(120)
    assert tuning.fault is None


async def run_planned(path, *jobs):
    """Run just these jobs, each given by the fields in which it differs from a manual one."""
    async with opened(path) as tuning:
        async with tuning._driving() as driver:
            usual = {"origin": "manual", "urgent": True, "seed": 0}
            driver.journal.write({**usual, "setting": {"a": a, "b": 1}, **job} for a, job in enumerate(jobs, 1))
        await settled(tuning)
        return tuning.results.jobs
