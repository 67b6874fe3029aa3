"""The process that fits the models: one JSON request a line in, one answer a line out, until its input closes."""

import json
import os
import sys
import traceback
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from rusa_tui.driver.log_file import open_log
from rusa_tui.driver.model.observations import tell_tuner
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import Setting
from rusa_tui.search.jobs import JobRequest
from rusa_tui.search.tuner import Tuner


class _Server:
    def __init__(self) -> None:
        self._tuner: Tuner | None = None
        self._running: list[JobRequest] = []

    def answer(self, request: dict[str, Any]) -> Any:
        if "arguments" in request:
            self._tuner, self._running = None, []
            self._tuner = Tuner(**request["arguments"])
        assert self._tuner is not None
        for job in self._running:
            self._tuner.release_job(job)
        self._running = [JobRequest(**job) for job in request["observations"]["held"]]
        tell_tuner(self._tuner, request["observations"])
        return self._call(self._tuner, request["call"], request["with"])

    def _call(self, tuner: Tuner, name: str, arguments: list[Any]) -> Any:
        if name == "ask":
            jobs, ranking = tuner.ask_jobs(*arguments), tuner.ranking()
            self._running += jobs
            expected = tuner.expected_jobs(jobs) if jobs else []
            return {
                "jobs": jobs,
                "expected": expected,
                "ranking": ranking,
                "initial": tuner.design_size,
                "notes": tuner.notes,
            }
        if name == "predict":
            return _forecast(tuner, *arguments)
        return getattr(tuner, name)(*arguments)


def _forecast(tuner: Tuner, setting: Setting, kpis: list[str] | None, instance: str | None) -> dict[str, Any]:
    outside, predictions = tuner.outside(setting), tuner.predict(setting, None if kpis is None else (), instance)
    for name in kpis or ():
        with suppress(InputError):  # too few jobs gave it
            predictions |= tuner.predict(setting, [name], instance)
    return {"kpis": predictions, "outside": outside}


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else asdict(value)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(open_log(), 2)
    os.dup2(2, 1)  # a library that prints must not garble the answers
    server = _Server()
    for line in sys.stdin:
        try:
            reply = json.dumps({"answer": server.answer(json.loads(line))}, default=_plain)
        except InputError as error:
            reply = json.dumps({"refusal": str(error)})
        except Exception as error:
            traceback.print_exc()
            reply = json.dumps({"fault": f"{type(error).__name__}: {error}"})
        print(reply, file=answers, flush=True)


if __name__ == "__main__":
    main()
