"""What the usual column names mean. Each list is a string of lower-case words, in order of preference."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

UNIT = r"dbm?|[kmg]?(?:bits?/s(?:ec)?|b/s|bps)|[kmg]bits?"

# Users. "label" and "id" come last, since they also name classes and row numbers.
_NAMED_USER = "user station sta client device host buyer agent job scan fingerprint point mac name"
USER = f"{_NAMED_USER} label id"
RNTI = "rnti crnti"
TRACE_USER = f"ue imsi {RNTI} {USER}"
LONG_USER = f"{_NAMED_USER} imsi ue {RNTI} label id src source from"

# Channels. A survey may have both a BSSID and the number of its radio channel.
AP = "bssid ap accesspoint wap"
CELL = "cell pci enb gnb"
CHANNEL = f"{AP} channel chan ch good item resource cell ssid"
LONG_CHANNEL = f"{CHANNEL} gpu gputype dst dest destination target to"
TRACE_CHANNEL = "rb prb rbg resourceblock subband subcarrier subchannel carrier cc channel chan ch band"
RADIO = "channel chan ch radiochannel freq frequency frequencymhz band bandwidth"

# Values, by kind. In a phone's log the bit rate must win over "speed", which is the vehicle's.
VALUE = {
    "rate": "rate datarate phyrate linkrate txrate bitrate mbps dlbitrate dlbrate speed throughput utility valuation",
    "rssi": "rssi rss signal signalstrength signallevel strength level power dbm",
    "snr": "snr sinr snrlinear sinrlinear linearsnr linearsinr dlsnr dlsinr sssinr rssnr",
    "cqi": "cqi widebandcqi wbcqi dlcqi",
    "share": "share airtime fraction",
}
# What a radio log measures for each user. The first of these are kinds of value.
MEASUREMENT = "rate rssi snr sinr cqi throughput mcs rsrp rsrq bler rank ri pmi tbs bsr phr buffer bytes prb prbs"
WEIGHT = "weight cost budget"
SUPPLY = "supply supplies"
GRANT = "grant granted scheduled served winner"
BLOCK_COUNT = "prb rb nprb nrb rbg resourceblock"
# Beside one of those, these name a block's position rather than a count.
POSITION = "start first offset index idx id"

# Times. COUNTERS lists the parts of a cellular clock, from the coarsest to the finest.
TIME = "time timestamp date datetime epoch ts seen firstseen lastseen"
TIME_STAMP = f"t {TIME} times timems timeus"
FRAME = "frame sfn"
COUNTERS = ("hyperframe hsfn hfn", FRAME, "subframe subf sframe sfidx sf", "slot slotidx tti tick step")
CLOCK = f"slot tti {TIME_STAMP} subframe tick step"

# Columns that are none of the above.
INDEX = "# no nr num number index idx row unnamed0 unnamed01 level0"
REPETITION = "scan sample seq sequence run trial round repeat repetition iteration measurement orientation heading"
COORDINATE = "lat latitude lon lng long longitude easting northing"
CONTEXT = (
    "x y z lat latitude lon lng long longitude alt altitude floor building room space zone location position "
    "relativeposition posx posy posz xcoord ycoord time timestamp date datetime phone heading orientation accuracy"
)
TOTAL = "total sum average mean grandtotal"
DOWNLINK, UPLINK = "dl downlink", "ul uplink"

_BRACKETS = re.compile(rf"\(.*\)|\[.*\]|(?<=[\s_])({UNIT}|m)$")
_SUFFIX = re.compile(r"(s|#|id|name|label|number|no|nr|mac|macaddress|address)$")


def means(name: str, words: str) -> bool:
    """Whether a column name is one of some words, whatever its case, spacing, unit or ending such as "ID"."""
    bare = re.sub(r"[\s_.:/-]", "", _BRACKETS.sub("", name.casefold())) or name
    return not {bare, _SUFFIX.sub("", bare)}.isdisjoint(words.split())


def parts(name: str) -> list[str]:
    """The words of a name, in lower case.

    >>> parts("ue1_widebandCqi (dB)")
    ['ue', '1', 'wideband', 'cqi']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*\)|\[.*\]", "", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def mentions(name: str, words: str) -> bool:
    """Whether a longer name, such as "Access Point Joined", holds one of the words."""
    single = parts(name)
    return any(means(part, words) for part in (*single, *map("".join, pairwise(single))))


def find(names: Sequence[str], words: str, taken: Iterable[int | None] = ()) -> int | None:
    """The column that has the earliest of the words for its name."""
    taken = set(taken)
    fits = [j for j, name in enumerate(names) if j not in taken and means(name, words)]
    return next((j for word in words.split() for j in fits if means(names[j], word)), None)


def value_words(kind: str) -> str:
    """The names of a kind of value, and then the vague ones that count only in a long table."""
    return f"{VALUE[kind]} value{' efficiency capacity' * (kind == 'rate')}"


def long_columns(titles: Sequence[str], values: str = "rate") -> list[int]:
    """The user's, the channel's and the value's column, if all three are named."""
    channel = find(titles, LONG_CHANNEL)
    user = find(titles, LONG_USER, [channel])
    value = find(titles, f"{VALUE.get(values, '')} value", [user, channel])
    return [] if user is None or channel is None or value is None else [user, channel, value]
