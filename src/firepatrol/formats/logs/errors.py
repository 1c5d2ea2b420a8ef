"""What the log readers refuse a file with."""

from firepatrol.core.errors import InputError


class UnreadableLog(InputError):
    """A file that is no flight log, or that holds no position."""

    code = "UNREADABLE_LOG"
