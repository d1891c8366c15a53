"""A compiled hash table that numbers byte strings in order of first appearance."""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

from pfopt.algorithms.jit import step
from pfopt.arrays import Indices

LF = 10
FIRST_SLOTS = 1024
# A text of up to this many bytes is its own key. A longer one has a hash, and must be compared.
SHORT = 7
ODD = 0x2545F4914F6CDD1D


class Texts(NamedTuple):
    """Room that is never written takes no memory."""

    pool: np.ndarray  # the distinct texts, each with a line feed after it
    offset: np.ndarray  # where each starts in the pool
    key: Indices  # of each
    slot: Indices  # open addressing: a key and its text's number from 1, or two zeros
    sizes: Indices  # the number of texts, and of slots in use

    def decoded(self) -> str:
        return str(self.pool[: self.offset[self.sizes[0]]].data, "utf-8")


def allocate(most_texts: int, most_bytes: int) -> Texts:
    return Texts(
        np.empty(most_bytes + 1, np.uint8),
        np.zeros(most_texts + 1, np.uint32),
        np.empty(most_texts, np.intp),
        np.zeros((4 * most_texts + FIRST_SLOTS, 2), np.intp),
        np.array([0, FIRST_SLOTS]),
    )


@step
def key_of(text: np.ndarray) -> int:
    """Positive for a short text and negative for a long one. Only unsigned arithmetic may overflow."""
    key = numba.uint64(len(text))
    factor = numba.uint64(256 if len(text) <= SHORT else ODD)
    for at in range(len(text)):
        key = key * factor + numba.uint64(text[at])
    return numba.intp(key) if len(text) <= SHORT else ~numba.intp((key * factor) >> numba.uint64(1))


@step
def home(texts: Texts, key: int) -> int:
    mixed = numba.uint64(key ^ (key >> 32)) * numba.uint64(ODD)
    return numba.intp(mixed >> numba.uint64(32)) & (texts.sizes[1] - 1)


@step
def is_text(texts: Texts, number: int, text: np.ndarray) -> bool:
    known = texts.pool[texts.offset[number - 1] : texts.offset[number] - 1]
    differs = len(known) != len(text)
    for at in range(min(len(known), len(text))):
        differs |= known[at] != text[at]
    return not differs


@step
def grow(texts: Texts) -> None:
    for at in range(texts.sizes[1]):
        texts.slot[at, 0] = texts.slot[at, 1] = 0
    texts.sizes[1] *= 2
    for number in range(texts.sizes[0]):
        at = home(texts, texts.key[number])
        while texts.slot[at, 1] != 0:
            at = (at + 1) & (texts.sizes[1] - 1)
        texts.slot[at, 0], texts.slot[at, 1] = texts.key[number], number + 1


@step
def number_of(texts: Texts, key: int, text: np.ndarray) -> int:
    """The text's number, from 1. A new text gets the next."""
    at = home(texts, key)
    while texts.slot[at, 1] != 0:
        if texts.slot[at, 0] == key and (key > 0 or is_text(texts, texts.slot[at, 1], text)):
            return texts.slot[at, 1]
        at = (at + 1) & (texts.sizes[1] - 1)
    known = texts.sizes[0]
    room = texts.pool[texts.offset[known] :]
    for position in range(len(text)):
        room[position] = text[position]
    room[len(text)] = LF
    texts.offset[known + 1], texts.key[known] = texts.offset[known] + len(text) + 1, key
    texts.slot[at, 0], texts.slot[at, 1], texts.sizes[0] = key, known + 1, known + 1
    if 2 * texts.sizes[0] > texts.sizes[1]:
        grow(texts)
    return known + 1
