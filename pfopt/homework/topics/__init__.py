"""The kinds of problem, in the order in which a sheet has them."""

from __future__ import annotations

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.homework.topic import Topic
from pfopt.homework.topics.backhaul import Backhaul
from pfopt.homework.topics.dual import Dual
from pfopt.homework.topics.floor import Floor
from pfopt.homework.topics.kelly import Kelly
from pfopt.homework.topics.kkt import BrokenCondition
from pfopt.homework.topics.loops import Loops
from pfopt.homework.topics.one_channel import OneChannel
from pfopt.homework.topics.ranges import Ranges
from pfopt.homework.topics.two_users import TwoUsers

_KINDS: tuple[type[Topic], ...] = (OneChannel, TwoUsers, Dual, BrokenCondition, Floor, Backhaul, Kelly, Loops, Ranges)

#: The names of the topics, for :func:`problem`.
TOPICS: tuple[str, ...] = tuple(kind.name for kind in _KINDS)


def topic_named(name: str) -> type[Topic]:
    if name not in TOPICS:
        raise InputError(f"There is no topic {quote(name)}. The topics are {', '.join(TOPICS)}.")
    return _KINDS[TOPICS.index(name)]
