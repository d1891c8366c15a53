"""What the usual column names mean."""

from __future__ import annotations

import re
from collections.abc import Sequence

UNIT = r"dbm?|[kmg]?(?:bits?/s(?:ec)?|b/s|bps)|[kmg]bits?"

# In order of preference: a survey may have both a BSSID and the number of its radio channel.
USER = "user station sta client device host buyer agent job scan fingerprint point mac name label id"
CHANNEL = "bssid ap accesspoint wap channel chan ch good item resource cell ssid"
VALUE = {
    "rate": "rate datarate phyrate linkrate txrate bitrate mbps speed throughput utility valuation",
    "rssi": "rssi rss signal signalstrength signallevel strength level power dbm",
    "snr": "snr sinr snrlinear sinrlinear linearsnr linearsinr",
    "share": "share airtime fraction",
}
# These say too little alone, and count only beside a column of values.
LONG_USER = f"{USER} imsi ue rnti src source from"
LONG_CHANNEL = f"{CHANNEL} gpu gputype dst dest destination target to"
WEIGHT = "weight cost budget"
SUPPLY = "supply supplies"
INDEX = "# no nr num number index idx row unnamed0 unnamed01 level0"
TIME = "time timestamp date datetime epoch ts seen firstseen lastseen"
COORDINATE = "lat latitude lon lng long longitude easting northing"
RADIO = "channel chan ch radiochannel freq frequency frequencymhz band bandwidth"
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


def long_columns(titles: Sequence[str], values: str = "rate") -> list[int]:
    """The user's, the channel's and the value's column, if all three are named."""
    channel = find(titles, LONG_CHANNEL)
    user = find(titles, LONG_USER, [channel])
    value = find(titles, f"{VALUE[values]} value", [user, channel])
    return [] if user is None or channel is None or value is None else [user, channel, value]
