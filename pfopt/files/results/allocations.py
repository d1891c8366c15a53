"""Someone's allocation, read against a network: what ``solve`` wrote, a matrix, a table or a list of shares."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfopt._util.arrays import Entries, Indices, Labels
from pfopt._util.labels import respelled
from pfopt._util.text import listing
from pfopt.certificate.checking import unproven
from pfopt.errors import InputError
from pfopt.files.cells import INVISIBLE
from pfopt.files.reading import measured_or_saved
from pfopt.files.request import Request
from pfopt.files.results.writing import as_text
from pfopt.files.source import open_source
from pfopt.network import Network, same_network
from pfopt.problem.allocation import Allocation, on_links, on_pairs
from pfopt.problem.criterion import Criterion
from pfopt.problem.problem import Problem
from pfopt.solution import Solution
from pfopt.solution.summary import model_name, names_another_model
from pfopt.theory.verification import UNKNOWN_MODEL


def read_allocation(path: Any, network: Network) -> Allocation | Solution:
    """A ``Solution`` if the file says that it solved another model than the paper's."""
    source, request = open_source(path), Request("share")
    saved = measured = measured_or_saved(source, request)
    if isinstance(saved, Solution):
        old, given = saved.network, saved.allocation
        table = Entries(old.shape, given.user, given.channel, given.share, False, old.user_labels, old.channel_labels)
        allocation = _placed(source.name, table, network)
        request.facts.append(f"a result of {saved.method}")
        request.report(source.name)
        if old.has_supply and not network.has_supply:
            logging.getLogger("pfopt").warning(f"{source.name}: it was solved with supplies. Check --supply.")
        if not saved.criterion.extensions():
            order = _positions(source.name, old.user_labels, old.shape[0], network.users, "user")
            if not np.array_equal(network.weights[order], old.weights):
                logging.getLogger("pfopt").warning(f"{source.name}: it was solved with other weights. Check --weights.")
            return allocation
        if old.users == network.users and (same_network(old, network) or not saved.criterion.constraints):
            return replace(saved, allocation=allocation)
        return _of_other_model(allocation, model_name(saved.criterion))
    assert not isinstance(measured, Solution)
    allocation = _placed(source.name, measured.table, network)
    request.facts.append("airtime shares")
    request.report(source.name)
    model = measured.model or ""
    return _of_other_model(allocation, model) if names_another_model(model) else allocation


def _of_other_model(allocation: Allocation, model: str) -> Solution:
    """Only the model's name is known, so it counts as a constraint that cannot be checked."""
    criterion = Criterion(constraints=(model,))
    certificate, prices, *_ = unproven(Problem(allocation.network, criterion), allocation, 1e-6)
    return Solution(allocation, prices, certificate, UNKNOWN_MODEL, criterion=criterion)


def _placed(name: str, table: Entries, network: Network) -> Allocation:
    (height, width), links = table.shape, len(network.links.rate)
    if (
        min(height, width) == 1
        and height * width >= links
        and table.shape != network.shape
        and not (table.rows or table.columns)
    ):
        # The variables of an exported model start with a share for each link.
        link = table.row + table.column
        allocation = on_links(network, link[link < links], table.value[link < links])
        return allocation.select(allocation.share != 0)
    user = _positions(name, table.rows, table.shape[0], network.users, "user")[table.row]
    channel = _positions(name, table.columns, table.shape[1], network.channels, "channel")[table.column]
    allocation = on_pairs(network, user, channel, table.value)
    return allocation.select(allocation.share != 0)


def _positions(name: str, given: Sequence[Any] | None, size: int, labels: Labels, kind: str) -> Indices:
    """By label, as typed or as a CSV file spells it; by position if the file has no labels."""
    if given is None:
        if size != len(labels):
            raise InputError(f"{name} has {size} {kind}s and the network {len(labels)}. Label them, or give them all.")
        return np.arange(size)
    typed = {str(label).strip(INVISIBLE): at for at, label in enumerate(labels)}
    guarded = {as_text(str(label)).strip(INVISIBLE): at for at, label in enumerate(labels)}
    exact = {label: at for at, label in enumerate(labels)}
    for where in (exact, typed, guarded, {str(at): at for at in range(len(labels))}):
        spelled = respelled(where, given)
        if all(label in where for label in spelled) and len(where) == len(labels):
            return np.array([where[label] for label in spelled], dtype=np.intp)
    strangers = [label for label in given if label not in typed and label not in guarded] or given
    raise InputError(f"{name}: the network has no {kind} {listing(strangers)}. Its {kind}s are {listing(labels)}.")
