"""Hotspots from a file that another program keeps up to date."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from firepatrol.app.execution.polled_file import PolledFile
from firepatrol.config.replan import ReplanSettings
from firepatrol.core.errors import FirepatrolError
from firepatrol.formats.gis.hotspots import read_hotspots
from firepatrol.geo.frame import Position
from firepatrol.site.hotspots import Hotspot, HotspotSelection, select_hotspots


class HotspotFile:
    """A FIRMS CSV that another program adds to or replaces. Each row is judged once."""

    def __init__(self, path: Path) -> None:
        self._file = PolledFile(path)
        self._unread = read_hotspots(path)  # now, so that a wrong file stops the node's start
        self._judged: set[object] = set()
        self.fault = ""
        self.old = self.doubtful = 0  # rows skipped so far

    def fresh(
        self, near: Callable[[Position], bool], limits: ReplanSettings, now: datetime
    ) -> HotspotSelection:
        """A file may list a whole continent's fires; only those that are `near` are counted."""
        if self._file.changed():
            try:
                self._unread, self.fault = read_hotspots(self._file.path), ""
            except FirepatrolError as error:
                self.fault = str(error)
        # A feed may raise a row's confidence later, which makes it a new row.
        rows: dict[object, Hotspot] = {(r.position, r.time, r.confidence): r for r in self._unread}
        new = {key: r for key, r in rows.items() if key not in self._judged and near(r.position)}
        self._unread = self._unread[:0]
        self._judged.update(new)
        selection = select_hotspots(
            list(new.values()), now, limits.hotspot_max_age_h, limits.hotspot_min_confidence
        )
        self.old, self.doubtful = self.old + selection.old, self.doubtful + selection.doubtful
        return selection
