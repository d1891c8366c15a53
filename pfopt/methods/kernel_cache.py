"""The files in which Numba caches a kernel: found, checked and removed, but never parsed.

Numba keeps an index (``.nbi``) for each function, and a data file (``.nbc``) for each set of argument types. It does
not check them, and damaged machine code can crash the process. So each data file gets a checksum beside it.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def source_digest(subpackage: str) -> str:
    """A digest of the code that a subpackage's kernels can reach: its own, and that of ``methods``."""
    paths = sorted(path for folder in {"methods", subpackage} for path in (_PACKAGE / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


# Taken when the first kernel of a subpackage is defined.
digest_at_import = functools.cache(source_digest)


@dataclass(frozen=True)
class CacheFiles:
    """The files of one kernel. Their names have the kernel's ``name`` and then a ``digest`` of the sources.

    Other processes may be at work on the same files, so no method minds if one has gone or cannot be written.
    """

    folder: str
    name: str
    digest: str

    def exist(self) -> bool:
        return bool(self._find(".nbi") and self._find(".nbc"))

    def remove(self) -> None:
        _remove(self._find(""))

    def remove_stale_or_damaged(self) -> None:
        _remove([path for path in Path(self.folder).glob(f"*.{self.name}.*.nb*") if self.digest not in path.name])
        for data in self._find(".nbc"):
            with contextlib.suppress(OSError):
                if _checksum_file(data).read_bytes() != _checksum(data):
                    self.remove()

    def record_checksums(self) -> None:
        """Call this after the kernel has been compiled or loaded."""
        for data in self._find(".nbc"):
            with contextlib.suppress(OSError):
                if not _checksum_file(data).exists() or _checksum_file(data).read_bytes() != _checksum(data):
                    _checksum_file(data).write_bytes(_checksum(data))

    def _find(self, suffix: str) -> list[Path]:
        return list(Path(self.folder).glob(f"*.{self.name}.{self.digest}-*{suffix}"))


def _checksum(data: Path) -> bytes:
    return hashlib.sha256(data.read_bytes()).digest()


def _checksum_file(data: Path) -> Path:
    return data.with_name(f"{data.name}.sha256")


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()
