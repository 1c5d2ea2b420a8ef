"""Machine instructions that numba does not offer, for a table that all threads fill at once."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _fetch_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _element(context, builder, signature, arguments)
        return builder.atomic_rmw("add", place, arguments[2], "monotonic")

    return array.dtype(array, types.intp, array.dtype), generate


def _publish(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _element(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], place, "release", array.dtype.bitwidth // 8)

    return types.void(array, types.intp, array.dtype), generate


def _published(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _element(context, builder, signature, arguments)
        return builder.load_atomic(place, "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.intp), generate


def _bit_count(_: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, arguments: builder.ctpop(arguments[0])


fetch_add: Any = intrinsic(_fetch_add)
"""Adds to an element and returns what it held."""
publish: Any = intrinsic(_publish)
"""Sets an element. A thread that reads it with `published` also sees all earlier writes."""
published: Any = intrinsic(_published)
bit_count: Any = intrinsic(_bit_count)
