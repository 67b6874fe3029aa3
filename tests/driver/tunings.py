"""Driving an experiment inside the test's own process."""

import asyncio
from contextlib import asynccontextmanager

from rusa_tui.driver.tuning import Tuning


class Nobody:
    async def secret(self, host, prompt):
        return None

    async def trust(self, host, question):
        return False


@asynccontextmanager
async def opened(path, **options):
    tuning = Tuning(path, Nobody(), **options)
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


async def until(condition, seconds=90):
    async with asyncio.timeout(seconds):
        while not (value := condition()):
            await asyncio.sleep(0.02)
    return value
