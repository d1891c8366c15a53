"""A solution as JSON of format 1, which loads back whole, and as tables. ``docs/files.md`` states the format."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pfopt.allocation import Allocation, on_pairs
from pfopt.arrays import Entries, Floats, frozen
from pfopt.certificate import Certificate
from pfopt.errors import InputError
from pfopt.files import documents
from pfopt.files.request import Request
from pfopt.files.source import open_source
from pfopt.files.writing import Rows, write
from pfopt.lagrangian import recheck
from pfopt.network import Network
from pfopt.options import Criterion
from pfopt.solution import Attempt, Path, Solution
from pfopt.summary import model_name
from pfopt.text import quote, shorten, spell

FORMAT = 1


def save(solution: Solution, path: Any) -> None:
    """Write a solution as ``.json``, ``.csv`` or ``.xlsx``, atomically. Only JSON loads back whole.

    Raises:
        InputError: for another ending, a path that cannot be written, or a label that JSON cannot hold.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"save got a {type(solution).__name__}. Give a Solution, and then the path.")
    write(path, lambda: to_document(solution), lambda: to_sheets(solution))


def load(path: Any) -> Solution:
    """Read a solution from JSON. If its airtime no longer passes, its certificate says so.

    Raises:
        InputError: if the file is no saved solution, is damaged, or has a later format.
    """
    source = open_source(path)
    document = documents.parse(source, Request()) if source.kind == "json" else None
    if not is_saved(document):
        raise InputError(f"{source.name} is no saved solution. Give JSON from pfopt solve, or use pfopt.read.")
    return from_document(source.name, document)


def is_saved(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("format"), int) and "method" in document


def airtime_rows(allocation: Allocation) -> list[dict[str, Any]]:
    network, used = allocation.network, allocation.ordered()
    triples = zip(used.user.tolist(), used.channel.tolist(), used.share.tolist(), strict=True)
    return [{"user": network.users[i], "channel": network.channels[k], "share": share} for i, k, share in triples]


def _certificate_document(certificate: Certificate | None) -> dict[str, Any] | None:
    return None if certificate is None else {"ok": certificate.ok} | asdict(certificate)


def _attempt_document(attempt: Attempt) -> dict[str, Any]:
    """Without the time, so that the same input gives the same bytes."""
    method, status, _, iterations, certificate = attempt
    return {
        "method": method,
        "status": status,
        "iterations": iterations,
        "certificate": _certificate_document(certificate),
    }


def to_document(solution: Solution, proof: Any = None) -> dict[str, Any]:
    network = solution.network
    exact = proof and {
        "throughput": list(map(spell, proof.throughput)),
        "prices": list(map(spell, proof.prices)),
        "shares": list(map(spell, proof.shares.values())),
    }
    return {
        "format": FORMAT,
        "method": solution.method,
        "users": network.users,
        "channels": network.channels,
        "throughput": solution.throughput,
        "prices": solution.prices,
        "equivalent_airtime": solution.equivalent_airtime,
        "airtime": airtime_rows(solution._allocation),
        "utility": solution.utility,
        "unserved": solution.unserved,
        "certificate": _certificate_document(solution.certificate),
        "model": asdict(solution.criterion),
        "duals": {name: {"parts": dual} if isinstance(dual, tuple) else dual for name, dual in solution.duals.items()},
        "attempts": list(map(_attempt_document, solution.attempts)),
        "path": solution.path and solution.path._asdict(),
        "network": {"weights": network.weights, "links": network.links._asdict(), "sparse": network._sparse},
        "exact": exact,
    }


def to_sheets(solution: Solution, proof: Any = None) -> dict[str, Rows]:
    """The first sheet stands alone as CSV, so it names the model and has a row for each user without airtime."""
    network, used = solution.network, solution._allocation.ordered()
    model = model_name(solution.criterion)
    airtime = [
        row
        | {
            "rate": rate,
            "weight": network.weights[i],
            "throughput": solution.throughput[i],
            "price": solution.prices[k],
            "model": model,
        }
        for row, i, k, rate in zip(airtime_rows(used), used.user, used.channel, used.rate, strict=True)
    ]
    for row, ((i, k), share) in zip(airtime, proof.shares.items() if proof else (), strict=False):
        # The brackets keep a spreadsheet from reading 1/4 as a date.
        exact = {"share": share, "throughput": proof.throughput[i], "price": proof.prices[k]}
        row |= {f"exact_{name}": f"({spell(value)})" for name, value in exact.items()}
    for i in np.flatnonzero(solution.throughput == 0):
        airtime.append(
            {"user": network.users[i], "share": 0, "weight": network.weights[i], "throughput": 0, "model": model}
        )
    users, channels = (solution.to_frame(by).reset_index().to_dict("records") for by in ("user", "channel"))
    for name in solution.duals.keys() - solution.criterion.constraints:
        for row, dual in zip(users, solution.duals[name], strict=True):
            row[f"{name}_dual"] = dual
    facts = {
        "model": model,
        "method": solution.method,
        "utility": solution.utility,
        "certificate": solution.certificate,
    }
    return {"airtime": airtime, "users": users, "channels": channels, "summary": [facts]}


def from_document(name: str, document: Any) -> Solution:
    if document["format"] != FORMAT:
        raise InputError(f"{name} has format {quote(document['format'])}; this pfopt reads {FORMAT}. Upgrade pfopt.")
    try:
        return _solution(document)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else shorten(error, 200)
        raise InputError(f"{name} is a damaged result: {cause}. Solve and save it again.") from None


def _label(value: Any) -> Any:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def _floats(values: Any, size: int | None = None) -> Floats:
    array = np.array(values, dtype=np.float64)
    if size is not None and array.shape != (size,):
        raise ValueError(f"a list has the shape {array.shape} in place of {size} numbers")
    return frozen(array)


def _certificate(document: dict[str, Any] | None) -> Certificate | None:
    if document is None:
        return None
    keys = ("residual", "gap", "infeasibility", "tol", "waste", "price_error")
    figures = {key: math.nan if document[key] is None else float(document[key]) for key in keys}
    return Certificate(**figures, checked=tuple(document["checked"]), trusted=tuple(document["trusted"]))


def _network(document: dict[str, Any]) -> Network:
    users, channels = (list(map(_label, document[key])) for key in ("users", "channels"))
    links, shape = document["network"]["links"], (len(users), len(channels))
    user, channel = (np.array(links[key]).astype(np.intp, casting="safe") for key in ("user", "channel"))
    if not (np.diff(np.ravel_multi_index((user, channel), shape)) > 0).all():
        raise ValueError("its links are not in order")
    table = Entries(shape, user, channel, _floats(links["rate"], len(user)), bool(document["network"]["sparse"]))
    return Network(table, document["network"]["weights"], users=users, channels=channels)


def _dual(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(map(_floats, value["parts"]))
    return _floats(value) if isinstance(value, list) else float(value)


def _solution(document: dict[str, Any]) -> Solution:
    network, rows, model = _network(document), document["airtime"], document["model"]
    index = {kind: {label: at for at, label in enumerate(getattr(network, f"{kind}s"))} for kind in ("user", "channel")}
    user, channel = (np.array([index[kind][_label(row[kind])] for row in rows], dtype=np.intp) for kind in index)
    allocation = on_pairs(network, user, channel, _floats([row["share"] for row in rows], len(rows)))
    floor, cap = (None if model[key] is None else _floats(model[key], network.shape[0]) for key in ("floor", "cap"))
    criterion = Criterion(
        float(model["alpha"]),
        floor,
        cap,
        bool(model["one_radio"]),
        bool(model["individual"]),
        tuple(model["constraints"]),
    )
    duals = {name: _dual(value) for name, value in document["duals"].items()}
    certificate = _certificate(document["certificate"])
    if certificate is None:
        raise KeyError("certificate")
    fresh = recheck(allocation, criterion, duals, certificate.tol)
    return Solution(
        allocation,
        _floats(document["prices"], network.shape[1]),
        certificate if fresh is None or fresh.ok else fresh,
        str(document["method"]),
        tuple(
            Attempt(a["method"], a["status"], math.nan, a["iterations"], _certificate(a["certificate"]))
            for a in document["attempts"]
        ),
        criterion,
        document["path"] and Path(**{key: _floats(values) for key, values in document["path"].items()}),
        duals,
    )
