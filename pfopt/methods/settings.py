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
        for name, check in (
            ("time_limit", check_positive),
            ("zeta", check_positive),
            ("max_iter", check_whole),
            ("threads", check_whole),
        ):
            if (value := getattr(self, name)) is not None:
                check(name, value)

    def given(self) -> list[str]:
        """The names of the options, beside ``tol``, that the caller set."""
        return [name for name, value in vars(self).items() if value and name != "tol"]
