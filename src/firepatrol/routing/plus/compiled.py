"""How the inner loop is compiled."""

from typing import Any

from numba import config, njit, types
from numba.core import cgutils
from numba.extending import intrinsic

# Python never calls these, and leaving out their wrappers halves the time to compile.
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
inner = njit(**_INNER)
inlined = njit(forceinline=True, **_INNER)
entry = njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy")


@intrinsic
def by_address(_: Any, fields: Any) -> Any:
    """The same named tuple, with a bare pointer in place of each array and each 1-tuple.

    Numba otherwise copies seven words and counts a reference for each array at each call.
    The pointers last as long as the calling function. With NUMBA_BOUNDSCHECK=1 the arrays stay,
    so that every index is checked.
    """

    def lowered(kind: Any) -> Any:
        if isinstance(kind, types.Array | types.UniTuple) and not config.BOUNDSCHECK:
            return types.CPointer(kind.dtype)
        return kind

    result = types.NamedTuple([lowered(kind) for kind in fields], fields.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = []
        for kind, value in zip(fields, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            if lowered(kind) is kind:
                context.nrt.incref(builder, kind, value)
                values.append(value)
            elif isinstance(kind, types.Array):
                values.append(context.make_array(kind)(context, builder, value).data)
            else:
                item = context.get_value_as_data(
                    builder, kind.dtype, builder.extract_value(value, 0)
                )
                values.append(cgutils.alloca_once_value(builder, item))
        return context.make_tuple(builder, result, values)

    return result(fields), generate


@intrinsic
def unwrapped(_: Any, wrapped: Any) -> Any:
    """The item of a 1-tuple, before or after `by_address`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if isinstance(wrapped, types.CPointer):
            item = context.unpack_value(builder, wrapped.dtype, arguments[0])
        else:
            item = builder.extract_value(arguments[0], 0)
        context.nrt.incref(builder, wrapped.dtype, item)
        return item

    return wrapped.dtype(wrapped), generate
