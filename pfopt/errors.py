"""The errors that pfopt raises on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfopt.solution import Attempt, Solution


class PfoptError(Exception):
    """The base class of every error that pfopt raises on purpose.

    Examples
    --------
    >>> import pfopt
    >>> try:
    ...     pfopt.joint([[1, 2], [1, 3]], floor=2).solve()
    ... except pfopt.PfoptError as error:
    ...     print(type(error).__name__)
    InfeasibleError
    """


class InputError(PfoptError, ValueError):
    """The input or an option is wrong. The message says where, why, and what to change. It is also a ``ValueError``.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.Network([[1, 2], [1, 3]], weights=[1, 0])
    Traceback (most recent call last):
    pfopt.errors.InputError: User 1: the weight is 0. Give a positive, finite weight, or leave the user out.
    """


class InfeasibleError(PfoptError):
    """No allocation meets the constraints. pfopt raises it only after checking a Farkas certificate of that.

    At a finite alpha of 1 or more, it is also raised if the constraints leave no throughput for a user who has links.
    The utility is then minus infinity. If CVXPY constraints of your own are the cause, only the message names them,
    and the attributes are empty or ``None``.

    Attributes
    ----------
    users : tuple
        The labels of the users whose floors cannot be met together, or who are left with nothing.
    channels : tuple
        The labels of the channels that cannot carry them.
    fraction : float or None
        The largest part of every floor and other lower bound that can be met at once. It is 1 if they can be met, but
        leave a user nothing.
    limits : tuple of str
        The names of the limits that take part in the conflict.

    Examples
    --------
    >>> import pfopt
    >>> try:
    ...     pfopt.joint([[1, 2], [1, 3]], floor=2).solve()
    ... except pfopt.InfeasibleError as error:
    ...     print(error.users, error.channels, round(error.fraction, 4))
    (0, 1) (0, 1) 0.9
    """

    def __init__(
        self,
        message: str,
        users: tuple[Any, ...] = (),
        channels: tuple[Any, ...] = (),
        fraction: float | None = None,
        limits: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.users = users
        self.channels = channels
        self.fraction = fraction
        self.limits = limits


class NotCertifiedError(PfoptError):
    """No method gave an answer that passed the certificate. The model may well have an optimum.

    Attributes
    ----------
    solution : Solution or None
        The answer that came nearest to passing, if any method gave one. Its certificate says how far off it is.
    attempts : tuple of Attempt
        What each method did, in order.

    Examples
    --------
    >>> import pfopt
    >>> try:
    ...     pfopt.solve([[1, 2], [1, 3]], method="clarabel", max_iter=2)
    ... except pfopt.NotCertifiedError as error:
    ...     print([attempt.method for attempt in error.attempts], error.solution.certificate.ok)
    ['clarabel'] False
    """

    def __init__(self, message: str, solution: Solution | None = None, attempts: tuple[Attempt, ...] = ()) -> None:
        super().__init__(message)
        self.solution = solution
        self.attempts = attempts
