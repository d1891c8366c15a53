"""A named tuple of arrays, passed between compiled functions by its address.

By value, each call spells out seven words for each array. That doubles the time to compile.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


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


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.dtype.fields, reference.dtype.types, strict=True)).get(name)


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
