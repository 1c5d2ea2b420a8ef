"""Hotspots from a file that another program keeps up to date."""

from collections.abc import Callable
from pathlib import Path

from firepatrol.app.execution.polled_file import PolledFile
from firepatrol.core.errors import FirepatrolError
from firepatrol.formats.gis.hotspots import read_hotspots
from firepatrol.geo.frame import Position


class HotspotFile:
    """A FIRMS CSV that another program adds to or replaces. Each detection is given out once."""

    def __init__(self, path: Path) -> None:
        self._file = PolledFile(path)
        self._detections = read_hotspots(path)  # now, so that a wrong file stops the node's start
        self._given: set[object] = set()
        self._unread = True
        self.fault = ""

    def fresh(self, near: Callable[[Position], bool]) -> list[Position]:
        """A file may list a whole continent's fires; only those that are `near` count."""
        if self._file.changed():
            try:
                self._detections, self._unread, self.fault = (
                    read_hotspots(self._file.path),
                    True,
                    "",
                )
            except FirepatrolError as error:
                self.fault = str(error)
        if not self._unread:
            return []
        self._unread = False
        found = {(one.position, one.time): one.position for one in self._detections}
        new = [key for key, place in found.items() if key not in self._given and near(place)]
        self._given.update(new)
        return [found[key] for key in new]
