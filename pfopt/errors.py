"""The errors that pfopt raises on purpose."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any


class PfoptError(Exception):
    """Base of every error that pfopt raises on purpose."""


class InputError(PfoptError, ValueError):
    """The input or an option is wrong. The message names the place, the cause and the cure."""


class InfeasibleError(PfoptError):
    """No allocation meets the constraints.

    For floors, ``channels`` cannot carry ``users``, and ``fraction`` is the largest part of every floor
    that can be met at once. ``limits`` names the limits that cannot be met together.
    For CVXPY constraints of your own, all these are empty or ``None``.
    """

    def __init__(
        self,
        message: str,
        users: tuple[Hashable, ...] = (),
        channels: tuple[Hashable, ...] = (),
        fraction: float | None = None,
        limits: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.users = users
        self.channels = channels
        self.fraction = fraction
        self.limits = limits


class NotCertifiedError(PfoptError):
    """No answer passed the certificate. ``solution`` is the best one found, if any."""

    def __init__(self, message: str, solution: Any = None, attempts: tuple[Any, ...] = ()) -> None:
        super().__init__(message)
        self.solution = solution
        self.attempts = attempts
