"""Errors that a user should read. Each message names the cause and the cure."""

import logging
import re


class FirepatrolError(Exception):
    """A failed check or flight. Subclasses name the situation.

    Programs rely on `code`, so each of our errors spells it out, and a rename leaves it alone.
    """

    code = "FIREPATROL_ERROR"
    exit_code = 1

    def __init_subclass__(cls) -> None:
        # A program's own subclass gets its name as a constant.
        if "code" not in vars(cls) and not cls.__module__.startswith("firepatrol."):
            cls.code = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", cls.__name__).upper()


class InputError(FirepatrolError):
    """A file, flag or setting that cannot be used."""

    code = "INPUT_ERROR"
    exit_code = 2


class Cancelled(FirepatrolError):
    """The caller asked to stop before there was a result."""

    code = "CANCELLED"


class InternalError(FirepatrolError):
    """A fault in firepatrol itself. The traceback is logged, and the drones stay watched."""

    code = "INTERNAL_ERROR"


def with_code(error: Exception) -> FirepatrolError:
    """Any error as one with a code. An unforeseen one is logged with its traceback."""
    if isinstance(error, FirepatrolError):
        return error
    logging.getLogger("firepatrol").error("Unforeseen error", exc_info=error)
    return InternalError(f"{type(error).__name__}: {error}")
