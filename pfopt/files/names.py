"""What the usual column names mean, and which columns a caller's words pick."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from pfopt.errors import InputError
from pfopt.files.numbers import UNIT
from pfopt.text import listing, quote

# In order of preference: a survey may have both a BSSID and the number of its radio channel.
USER = "user station sta client device host buyer agent job scan fingerprint point mac name label id"
CHANNEL = "bssid ap accesspoint wap channel chan ch good item resource cell ssid"
VALUE = {
    "rate": "rate datarate phyrate linkrate txrate bitrate mbps speed throughput utility valuation",
    "rssi": "rssi rss signal signalstrength signallevel strength level power dbm",
    "snr": "snr sinr",
    "share": "share airtime fraction",
}
WEIGHT = "weight cost budget"
INDEX = "# no nr num number index idx row unnamed0"
CONTEXT = (
    "x y z lat latitude lon lng long longitude alt altitude floor building room space zone location position "
    "relativeposition posx posy posz xcoord ycoord time timestamp date datetime phone heading orientation accuracy"
)
TOTAL = "total sum average mean grandtotal"

_BRACKETS = re.compile(rf"\(.*\)|\[.*\]|(?<=[\s_])({UNIT}|m)$")
_SUFFIX = re.compile(r"(s|#|id|name|label|number|no|nr|mac|macaddress|address)$")


def means(name: str, words: str) -> bool:
    """Whether a column name is one of some words, whatever its case, spacing, unit or ending such as "ID"."""
    bare = re.sub(r"[\s_.:/-]", "", _BRACKETS.sub("", name.casefold())) or name
    return not {bare, _SUFFIX.sub("", bare)}.isdisjoint(words.split())


def find(names: Sequence[str], words: str, taken: Sequence[int | None] = ()) -> int | None:
    """The column that has the earliest of the words for its name."""
    fits = [j for j, name in enumerate(names) if j not in taken and means(name, words)]
    return next((j for word in words.split() for j in fits if means(names[j], word)), None)


def matching(names: Sequence[str], word: str) -> list[int]:
    """The columns that a word picks: by name, by name in any case, by position (3, 1-7, 2-) or by glob."""
    exact = [j for j, name in enumerate(names) if name == word]
    if found := exact or [j for j, name in enumerate(names) if name.casefold() == word.casefold()]:
        return found
    if span := re.fullmatch(r"(\d{1,9})(?:([-:])(\d{0,9}))?", word):
        first, last = int(span[1]), int(span[3] or (len(names) if span[2] else span[1]))
        return list(range(first - 1, last)) if 1 <= first <= last <= len(names) else []
    return [j for j, name in enumerate(names) if fnmatchcase(name.casefold(), word.casefold())]


def select(source: str, names: Sequence[str], words: Sequence[str], flag: str) -> list[int]:
    """The columns that the words pick, in the words' order. A word may be a list with commas."""
    picked: list[int] = []
    for word in words:
        for part in [word] if word in names else map(str.strip, word.split(",")):
            if not (found := matching(names, part)):
                raise InputError(
                    f"{source}: {flag} {quote(part)} matches none of {listing(names)}. "
                    f"Give names, a glob such as 'AP*', or positions from 1 to {len(names)}."
                )
            picked += found
    return list(dict.fromkeys(picked))
