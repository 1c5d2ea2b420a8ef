"""Errors that a user should read. Each message names the cause and the cure."""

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
