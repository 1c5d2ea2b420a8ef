"""Finished runs, one JSON line each, so that an interrupted study goes on where it stopped."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import joblib

from firepatrol import __version__
from firepatrol.routing.problem import Problem
from firepatrol.study.runs import Record, Run

FILE_NAME = "runs.jsonl"
FORMAT_VERSION = 1


class Journal:
    """A run is known by its region's numbers and the release, so no stale run is ever reused."""

    def __init__(self, path: Path, regions: Mapping[str, Problem]) -> None:
        self._path = path
        self._digests = {name: joblib.hash(problem) for name, problem in regions.items()}
        self._records: dict[str, Record] = {}
        text = path.read_bytes() if path.exists() else b""
        self._torn = bool(text) and not text.endswith(b"\n")
        for line in text.splitlines():
            with suppress(ValueError, KeyError, TypeError):  # a damaged run is made again
                entry = json.loads(line)
                if entry["format_version"] == FORMAT_VERSION:
                    self._records[entry["run"]] = Record(**entry["record"])

    def _key(self, run: Run) -> str:
        return f"{__version__} {self._digests[run.region]} {run!r}"

    def __contains__(self, run: Run) -> bool:
        return self._key(run) in self._records

    def __getitem__(self, run: Run) -> Record:
        return self._records[self._key(run)]

    def add(self, run: Run, record: Record) -> None:
        key = self._key(run)
        entry = {"format_version": FORMAT_VERSION, "run": key, "record": record._asdict()}
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" * self._torn + json.dumps(entry, separators=(",", ":")) + "\n")
        self._records[key], self._torn = record, False
