"""Errors that a user should read. Each message names the cause and the cure."""

import re


class FirepatrolError(Exception):
    """A failed check or flight. Subclasses name the situation."""

    exit_code = 1

    @property
    def code(self) -> str:
        """The class name as a constant, such as BASE_OUTSIDE_MAP."""
        return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(self).__name__).upper()


class InputError(FirepatrolError):
    """A file, flag or setting that cannot be used."""

    exit_code = 2


class Cancelled(FirepatrolError):
    """The caller asked to stop before there was a result."""
