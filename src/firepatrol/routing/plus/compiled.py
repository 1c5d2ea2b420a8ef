"""How the inner loop is compiled.

`by_address` uses numba's internals (cgutils, AttributeTemplate), which may change in any release.
setup.cfg therefore pins numba>=0.62,<0.69. Run test/routing/plus before raising that limit.
"""

from typing import Any

from numba import config, njit, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from firepatrol.core.jit import jit

_ENTRY: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy"}
# Python never calls these, and their wrappers would take longer to compile than they do.
_INNER: dict[str, Any] = _ENTRY | {"no_cpython_wrapper": True}
entry = jit(**_ENTRY)
inner = njit(**_INNER)
inlined = njit(forceinline=True, **_INNER)


class Address(types.Type):
    """A pointer to a named tuple, whose fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Address({target})")


@register_model(Address)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Address) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _FieldType(AttributeTemplate):
    key = Address

    def generic_resolve(self, kind: Address, name: str) -> Any:  # type: ignore[override]
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(Address)
def _field(context: Any, builder: Any, kind: Address, address: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, place))
    context.nrt.incref(builder, kind.target[place], value)
    return value


def _by_address(_: Any, fields: Any) -> Any:
    """One pointer in place of a named tuple, with a bare pointer in place of each of its arrays.

    Numba otherwise copies seven words and counts a reference for each array at each call. The
    pointer lasts as long as the calling function. With NUMBA_BOUNDSCHECK=1 the arrays stay
    arrays, so that every index is checked.
    """
    checked = config.BOUNDSCHECK  # type: ignore[attr-defined]
    bare = [isinstance(kind, types.Array) and not checked for kind in fields]
    kinds = [types.CPointer(k.dtype) if b else k for k, b in zip(fields, bare, strict=True)]
    target = types.NamedTuple(kinds, fields.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[0])
        for place, kind in enumerate(fields):
            if bare[place]:
                values[place] = context.make_array(kind)(context, builder, values[place]).data
        return cgutils.alloca_once_value(builder, context.make_tuple(builder, target, values))

    return Address(target)(fields), generate


by_address: Any = intrinsic(_by_address)
