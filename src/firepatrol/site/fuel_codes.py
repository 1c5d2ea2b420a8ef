"""The class codes of the public fuel and land-cover schemes."""

from collections.abc import Iterable


def _run(first: int, last: int) -> set[int]:
    return set(range(first, last + 1))


CODES = {
    "scott-burgan": {91, 92, 93, 98, 99}
    | _run(101, 109) | _run(121, 124) | _run(141, 149) | _run(161, 165) | _run(181, 189)
    | _run(201, 204),
    # From 400 up, the last two digits are a mixedwood's share of conifer or dead fir.
    "fbp": _run(1, 7) | {11, 12, 13, 21, 22, 23, 31, 32, 33, 40, 50, 60, 70, 80, 90}
    | _run(100, 106) | set(range(400, 1000, 5)),
    "worldcover": {10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100},
}  # fmt: skip


def schemes_of(values: Iterable[float]) -> list[str]:
    """The schemes that have every one of the values. Zero is no data in all of them."""
    found = set(values) - {0}
    return [name for name, codes in CODES.items() if found and found <= codes]
