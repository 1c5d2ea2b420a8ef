"""Notice when another program has finished rewriting a file."""

from pathlib import Path


class PolledFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._read = self._seen = self._mark()

    def _mark(self) -> tuple[int, ...] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_mtime_ns, found.st_size, found.st_ino

    def changed(self) -> bool:
        """True once for each change, on the first call that finds the file at rest again."""
        before, self._seen = self._seen, self._mark()
        if self._seen != before or self._seen in (None, self._read):
            return False
        self._read = self._seen
        return True
