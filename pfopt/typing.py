"""Names for the types of pfopt's arguments and results, to annotate your own code with.

A type checker sees into DataFrames, sparse arrays and graphs only if their stubs are installed, which
the extra ``types`` does. Importing this module loads none of those libraries.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array, sparray, spmatrix

    from pfopt.network import Network

    _Sparse: TypeAlias = sparray[Any, Any] | spmatrix[Any]
    _Frame: TypeAlias = pd.DataFrame
    _Series: TypeAlias = pd.Series[Any]
    _Network: TypeAlias = Network
else:
    # Names in quotes would make typing.get_type_hints fail on every function that uses these types.
    _Sparse = _Frame = _Series = _Network = Any

__all__ = ["ComparedName", "Matrix", "MethodName", "NetworkLike", "NumberOrNumbers", "Numbers", "TableLike"]


class SupportsArray(Protocol):
    """An ndarray, or anything that NumPy turns into one."""

    def __array__(self) -> np.ndarray[Any, Any]: ...


# fmt: off
MethodName: TypeAlias = Literal[
    "auto", "forest", "one-radio", "simplex", "interior", "precise", "two-user", "two-channel", "parallel",
    "AUTO", "FOREST", "ONE-RADIO", "SIMPLEX", "INTERIOR", "PRECISE", "TWO-USER", "TWO-CHANNEL", "PARALLEL",
    "one_radio", "two_user", "two_channel",
    "ONE_RADIO", "TWO_USER", "TWO_CHANNEL",
    "clarabel", "ecos", "scs", "copt", "cosmo", "cuclarabel", "diffcp", "ecos_bb", "knitro", "moreau", "mosek", "pdcs",
    "CLARABEL", "ECOS", "SCS", "COPT", "COSMO", "CUCLARABEL", "DIFFCP", "ECOS_BB", "KNITRO", "MOREAU", "MOSEK", "PDCS",
]
"""The name of a method: one of pfopt's own, or a CVXPY solver with exponential cones, in small letters or capitals.

A type checker refuses a misspelt name. It cannot tell what a variable of type ``str`` holds, so it refuses that
too, although the call runs. Annotate the variable, as in ``methods: list[MethodName] = ["forest", "interior"]``.
"""
# fmt: on

ComparedName: TypeAlias = MethodName | Literal["five-line"]
"""A method that a cross-check can run: a :data:`MethodName`, or ``"five-line"``, the unscaled CVXPY model."""

# A type checker takes a list of mixed rows, such as [[1, 2], [0.5, 3]], for a list of objects. Hence list[Any].
TableLike: TypeAlias = (
    list[Any]
    | tuple[Any, ...]
    | Sequence[Sequence[SupportsFloat] | SupportsArray]
    | SupportsArray
    | _Sparse
    | _Frame
    | Mapping[Any, Any]
)
"""A users x channels table of rates or of airtime: nested lists, an ndarray, a ``scipy.sparse`` matrix, a DataFrame,
or a dict of dicts ``{user: {channel: number}}``."""

NetworkLike: TypeAlias = _Network | TableLike
"""A :class:`~pfopt.Network`, or a :data:`TableLike` of its rates."""

Numbers: TypeAlias = list[Any] | Sequence[SupportsFloat] | SupportsArray | Mapping[Any, Any] | _Series
"""One number for each user, or for each channel: a sequence in the network's order, or a dict or Series by label."""

NumberOrNumbers: TypeAlias = SupportsFloat | Numbers
"""One number for all, or :data:`Numbers`."""

if TYPE_CHECKING:
    # With a union, the checker would refuse both airtime.tolist() and airtime.toarray(), whatever the rates were.
    class Matrix(NDArray[np.float64], csr_array[np.float64]): ...  # type: ignore[misc, unused-ignore]

else:
    Matrix = NDArray[np.float64] | _Sparse
    """A users x channels result, such as airtime: an ndarray, or a ``scipy.sparse.csr_array`` if the rates came sparse.

    A type checker cannot know which, so it allows the attributes of both and no others.
    """
