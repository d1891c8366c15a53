"""A compiled hash table that numbers byte strings in order of first appearance."""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

from pfopt.algorithms.jit import step
from pfopt.arrays import Indices, PackedLabels
from pfopt.files.decimals import POWERS

LF = 10
FIRST_SLOTS = 1024
# A text of up to this many bytes is its own key. A longer one has a hash, and must be compared.
SHORT = 7
ODD = 0x2545F4914F6CDD1D


class Texts(NamedTuple):
    """Room that is never written takes no memory."""

    pool: np.ndarray  # the distinct texts, each with a line feed after it
    offset: np.ndarray  # where each starts in the pool
    key: Indices  # of each, or 0 if it is not in a slot
    slot: Indices  # open addressing: a key and its text's number from 1, or two zeros
    by_id: np.ndarray  # the numbers of the texts that are small whole numbers, which need no slot
    sizes: Indices  # the number of texts, of slots in use, and of texts in them

    def packed(self) -> PackedLabels:
        return PackedLabels(self.pool[: self.offset[self.sizes[0]]].tobytes(), self.offset[: self.sizes[0] + 1].copy())


def allocate(most_texts: int, most_bytes: int) -> Texts:
    return Texts(
        np.empty(most_bytes + 1, np.uint8),
        np.zeros(most_texts + 1, np.uint32),
        np.zeros(most_texts, np.intp),
        np.zeros((4 * most_texts + FIRST_SLOTS, 2), np.intp),
        np.zeros(4 * most_texts, np.int32),
        np.array([0, FIRST_SLOTS, 0]),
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
        if texts.key[number] != 0:
            at = home(texts, texts.key[number])
            while texts.slot[at, 1] != 0:
                at = (at + 1) & (texts.sizes[1] - 1)
            texts.slot[at, 0], texts.slot[at, 1] = texts.key[number], number + 1


@step
def add(texts: Texts, text: np.ndarray) -> int:
    """Put a new text in the pool. Returns its number, from 1."""
    known = texts.sizes[0]
    room = texts.pool[texts.offset[known] :]
    for position in range(len(text)):
        room[position] = text[position]
    room[len(text)] = LF
    texts.offset[known + 1], texts.sizes[0] = texts.offset[known] + len(text) + 1, known + 1
    return known + 1


@step
def is_id(texts: Texts, value: float, length: int) -> bool:
    """Whether a text of this length spells a small whole number in the one plain way: so not 007, nor 7.0."""
    return 0 < length <= 9 and 0 <= value < len(texts.by_id) and (length == 1 or value >= POWERS[np.uintp(length - 1)])


@step
def number_by_id(texts: Texts, value: float, data: np.ndarray, first: int, last: int) -> int:
    at = np.uintp(numba.intp(value))
    if texts.by_id[at] == 0:
        texts.by_id[at] = add(texts, data[first:last])
    return texts.by_id[at]


@step
def number_by_key(texts: Texts, key: int, text: np.ndarray) -> int:
    at = home(texts, key)
    while texts.slot[at, 1] != 0:
        if texts.slot[at, 0] == key and (key > 0 or is_text(texts, texts.slot[at, 1], text)):
            return texts.slot[at, 1]
        at = (at + 1) & (texts.sizes[1] - 1)
    number = add(texts, text)
    texts.slot[at, 0], texts.slot[at, 1], texts.key[number - 1] = key, number, key
    texts.sizes[2] += 1
    if 2 * texts.sizes[2] > texts.sizes[1]:
        grow(texts)
    return number
