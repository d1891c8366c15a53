"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files.request import Request
from pfopt.files.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x01-\x06\x0e-\x19]")


def decode(source: Source, request: Request) -> str:
    encoding = request.encoding or _marked(source.data)
    try:
        text = source.data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {quote(encoding)}. Give one such as utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise InputError(
                f"{source.name} is not valid {encoding}: it is cut short, binary or in another encoding. "
                f"Save it again as UTF-8{request.cure(', or name its encoding with --encoding', '')}."
            ) from None
        encoding = _code_page(source.data)
        text = source.data.decode(encoding, "surrogateescape")
        example = re.search(r"\w*[^\x00-\x7f]+\w*", text)
        request.notices.append(
            f"it is not UTF-8, and was read as {encoding}. If {quote(example and example[0])} is wrong, add --encoding."
        )
    sample = text[:10_000]
    if "\0" in text or len(_CONTROL.findall(sample)) > 2 + len(sample) / 50 or re.search("[\udc80-\udcff]", sample):
        raise InputError(f"{source.name} is binary, not text. Save the table as CSV, .xlsx, JSON, .npy or .mat.")
    request.facts.append(encoding or "UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that a zero in every other byte implies."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > 5 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > 5 * odd.count(0) else None


def _code_page(data: bytes) -> str:
    """Statistics tell other scripts apart, but a few accents are too little for them: those are Western."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][\x40-\xff]*", data[:1_000_000]))
    if re.search(rb"[\x80-\xff]{3}", words) and (best := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()):
        return best.encoding
    return "cp1250" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
