"""Results on disk, so that studies share jobs and a stopped run resumes."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any


class Store:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._known: dict[str, Any] = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            with suppress(ValueError):  # a line that a kill cut short
                key, value = json.loads(line)
                self._known[key] = value

    def get(self, key: object, compute: Callable[[], Any], *, afresh: bool = False) -> Any:
        text = json.dumps(key, sort_keys=True)
        if afresh or text not in self._known:
            self._known[text] = compute()
            with self._path.open("a") as file:
                file.write("\n" + json.dumps([text, self._known[text]]))
        return self._known[text]
