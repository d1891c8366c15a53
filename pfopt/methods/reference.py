"""A named tuple of arrays, passed between compiled functions by its address.

By value, each call spells out seven words for each array. That doubles the time to compile. The arrays of such a tuple
take no negative index, which spares each access a test.
"""

from __future__ import annotations

import operator
from functools import partial
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_builtin, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Reference({dtype})")

    @property
    def mangling_args(self) -> Any:
        return "Reference", (self.dtype,)


@register_model(Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.dtype).get_value_type().as_pointer())


class FromZero(types.Array):
    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, array.ndim, array.layout, not array.mutable, f"FromZero({array})", array.aligned)
        self.array = array


register_model(FromZero)(models.ArrayModel)


def _unsigned(operation: Any, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (array, index, *rest), (arrayed, indexed, *others) = signature.args, args
    access = context.get_function(operation, signature.return_type(array.array, types.uintp, *rest))
    return access(builder, [arrayed, context.cast(builder, indexed, index, types.intp), *others])


lower_builtin(operator.getitem, FromZero, types.Integer)(partial(_unsigned, operator.getitem))
lower_builtin(operator.setitem, FromZero, types.Integer, types.Any)(partial(_unsigned, operator.setitem))


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        field = dict(zip(reference.dtype.fields, reference.dtype.types, strict=True)).get(name)
        return FromZero(field) if isinstance(field, types.Array) else field


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, reference.dtype.fields.index(name)))


@intrinsic
def by_reference(typing: Any, arrays: Any) -> Any:
    """The address of a copy that lasts until the calling function returns. Its fields read as the tuple's do."""
    return Reference(arrays)(arrays), lambda context, builder, signature, args: cgutils.alloca_once_value(
        builder, *args
    )


@intrinsic
def two_on_stack(typing: Any, like: Any) -> Any:
    """An array of that type with room for two entries only, which last until the calling function returns."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(like)(context, builder, *args)
        array.data = cgutils.alloca_once(builder, context.get_data_type(like.dtype), 2)
        return array._getvalue()

    return like(like), build
