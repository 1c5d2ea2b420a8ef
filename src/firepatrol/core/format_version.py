"""The version that each of our stored formats carries."""

from collections.abc import Callable


def require_known_version(
    version: object, newest: int, source: object, error: Callable[[str], Exception]
) -> int:
    """The stated version, if this firepatrol reads it. `error` is the reader's own."""
    if type(version) is not int or version < 1:
        raise error(
            f"{source}: format_version is {version!r:.20}, and should be a whole number from 1 to "
            f"{newest}. Correct it, or make the file again."
        )
    if version > newest:
        raise error(
            f"{source}: a newer firepatrol wrote it, with format_version {version}; this one "
            f"reads up to {newest}. Upgrade firepatrol."
        )
    return version
