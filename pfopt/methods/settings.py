"""What a caller can ask of a method."""

from __future__ import annotations

from dataclasses import dataclass

from pfopt._util.checks import check_positive, check_whole


@dataclass(frozen=True)
class Settings:
    """The options of one run of one method. ``solve`` documents them."""

    tol: float = 1e-6
    max_iter: int | None = None
    time_limit: float | None = None
    zeta: float | None = None
    threads: int | None = None
    record: bool = False

    def __post_init__(self) -> None:
        check_positive("tol", self.tol)
        for name in self.given():
            if name != "record":
                (check_whole if name in ("max_iter", "threads") else check_positive)(name, vars(self)[name])

    def given(self) -> list[str]:
        """The names of the options, beside ``tol``, that the caller set."""
        if self.max_iter is self.time_limit is self.zeta is self.threads is None and not self.record:
            return []
        return [
            name
            for name, value in vars(self).items()
            if name != "tol" and value is not None and (name != "record" or value)
        ]
