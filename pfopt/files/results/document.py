"""A solution as JSON, which loads back whole. ``docs/files.md`` states the format."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pfopt._util.arrays import Entries, Floats, frozen
from pfopt._util.checks import check_positive
from pfopt._util.text import quote, shorten, spell
from pfopt.certificate.checking import unproven
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.errors import InputError
from pfopt.limits import as_rows
from pfopt.methods.settings import Settings
from pfopt.network import Network
from pfopt.problem.allocation import Allocation, on_pairs
from pfopt.problem.candidate import Path
from pfopt.problem.criterion import OBJECTIVE, RESERVED_NAMES, make_criterion
from pfopt.problem.edges import Edges, crossings, paths_of
from pfopt.problem.problem import Problem
from pfopt.problem.rows import MatrixRows, Rows, Wording
from pfopt.solution import Attempt, Solution
from pfopt.solving.judging import judge_stated

# Format 2 adds supplies, priorities and own objectives, and format 3 limits and a radio for only some users.
# A result has the lowest format that holds it, which older releases can then read.
FORMATS = (1, 2, 3)
# Another release's check may give the same answer figures this many times as large.
_DRIFT = 10
_OPTIONS = ("alpha", "floor", "cap", "one_radio", "individual", "constraints", "priority")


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


def _limit_document(rows: Rows) -> dict[str, Any]:
    """Any kind of limit is saved as its rows."""
    entry = rows.matrix.tocoo()
    matrix = {"row": entry.row, "link": entry.col, "value": entry.data}
    stored = {"name": rows.name, "labels": rows.labels, "bound": rows.bound, "matrix": matrix} | rows.wording._asdict()
    return stored | ({"directed": rows.directed} if isinstance(rows, Edges) else {})


def _spelled(vectors: Mapping[str, Any]) -> dict[str, Any]:
    return {name: list(map(spell, values)) for name, values in vectors.items()}


def _exact_document(proof: Any) -> dict[str, Any]:
    figures = _spelled({"throughput": proof.throughput, "prices": proof.prices, "shares": proof.shares.values()})
    return figures | ({"duals": _spelled(proof.duals)} if proof.duals else {})


def to_document(solution: Solution, proof: Any = None) -> dict[str, Any]:
    network = solution.network
    limited = bool(solution.criterion.limits) or not isinstance(solution.criterion.one_radio, bool)
    newer = (
        limited or network.has_supply or solution.criterion.priority is not None or solution.own_objective is not None
    )
    stored = {"weights": network.weights, "links": network.links._asdict(), "sparse": network.is_sparse}
    return (
        {
            "format": FORMATS[newer + limited],
            "method": solution.method,
            "users": network.users,
            "channels": network.channels,
            "throughput": solution.throughput,
            "prices": solution.prices,
            "equivalent_airtime": solution.equivalent_airtime,
            "airtime": airtime_rows(solution.allocation),
            "utility": solution.utility,
            "unserved": solution.unserved,
            "certificate": _certificate_document(solution.certificate),
            "model": {key: vars(solution.criterion)[key] for key in _OPTIONS if newer or key != "priority"}
            | ({"limits": list(map(_limit_document, solution.criterion.limits))} if limited else {}),
            "duals": {
                name: {"parts": dual} if isinstance(dual, tuple) else dual for name, dual in solution.duals.items()
            },
            "attempts": list(map(_attempt_document, solution.attempts)),
            "path": solution.path and solution.path._asdict(),
            "network": stored | ({"supply": network.supply} if newer else {}),
            "exact": _exact_document(proof) if proof and proof.exact else None,
        }
        | ({"bounds": _spelled({"low": proof.low, "high": proof.high})} if proof and not proof.exact else {})
        | ({"worth": solution.cone_worth} if solution.cone_worth else {})
    )


def from_document(name: str, document: Any) -> Solution:
    if document["format"] not in FORMATS:
        raise InputError(f"{name} has format {quote(document['format'])}; this pfopt reads 1 to 3. Upgrade pfopt.")
    try:
        return _solution(document)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else shorten(error, 200)
        raise InputError(f"{name} is a damaged result: {cause}. Solve and save it again.") from None


def _label(value: Any) -> Any:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{quote(value)} stands in place of a name")
    return value


def _floats(values: Any, size: int | None = None) -> Floats:
    array = np.array(values, dtype=np.float64)
    if size is not None and array.shape != (size,):
        raise ValueError(f"a list has the shape {array.shape} in place of {size} numbers")
    return frozen(array)


def _certificate(document: dict[str, Any] | None) -> Certificate | None:
    if document is None:
        return None
    keys = ("residual", "gap", "infeasibility", "tol", "waste", "price_error")
    figures: dict[str, Any] = {key: math.nan if document[key] is None else float(document[key]) for key in keys}
    return Certificate(
        **figures, checked=tuple(map(_text, document["checked"])), trusted=tuple(map(_text, document["trusted"]))
    )


def _network(document: dict[str, Any]) -> Network:
    users, channels = (list(map(_label, document[key])) for key in ("users", "channels"))
    links, shape = document["network"]["links"], (len(users), len(channels))
    user, channel = (np.array(links[key]).astype(np.intp, casting="safe") for key in ("user", "channel"))
    if not (np.diff(np.ravel_multi_index((user, channel), shape)) > 0).all():
        raise ValueError("its links are not in order")
    table = Entries(shape, user, channel, _floats(links["rate"], len(user)), bool(document["network"]["sparse"]))
    supply = document["network"]["supply"] if document["format"] > 1 else None
    return Network(table, document["network"]["weights"], users=users, channels=channels, supply=supply)


def _limit(network: Network, document: dict[str, Any]) -> Rows:
    from scipy import sparse

    name, bound, stored, labels = (
        _text(document["name"]),
        _floats(document["bound"]),
        document["matrix"],
        document["labels"],
    )
    row, link = (np.array(stored[key] or np.empty(0, int)).astype(np.intp, casting="safe") for key in ("row", "link"))
    matrix = sparse.csr_array((_floats(stored["value"], len(row)), (row, link)), (len(bound), len(network.links.rate)))
    signs = tuple(-1 if sign < 0 else 1 for sign in document["signs"])
    if name in ("", *RESERVED_NAMES) or not (np.isfinite(matrix.data).all() and (bound > -math.inf).all()):
        raise ValueError(f"the limit {quote(name)} has a bad name or number")
    if bound.ndim != 1 or len(signs) not in (0, len(bound)) or (labels is not None and len(labels) != len(bound)):
        raise ValueError(f"the limit {quote(name)} has lists of different lengths")
    wording = Wording(_text(document["noun"]), _text(document["formula"]), _text(document["note"]), signs)
    labels = None if labels is None else tuple(map(_label, labels))
    if "directed" in document:
        return _edges(network, matrix, bound, labels, bool(document["directed"]))
    return MatrixRows(name, network, matrix, bound, labels, wording)


def _edges(network: Network, matrix: Any, capacity: Floats, ends: Any, directed: bool) -> Edges:
    _, channel, rate = network.links
    own_channels = np.array_equal(channel, np.arange(network.shape[1])) and (rate == 1).all()
    if not own_channels or (crossings(paths_of(network), ends, directed) != matrix).nnz:
        raise ValueError("its paths do not fit its edges")
    return Edges(network, matrix, capacity, ends, directed)


def _dual(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(map(_floats, value["parts"]))
    return _floats(value) if isinstance(value, list) else float(value)


def _solution(document: dict[str, Any]) -> Solution:
    network, rows, model = _network(document), document["airtime"], document["model"]
    index = {kind: {label: at for at, label in enumerate(getattr(network, f"{kind}s"))} for kind in ("user", "channel")}
    user, channel = (np.array([index[kind][_label(row[kind])] for row in rows], dtype=np.intp) for kind in index)
    allocation = on_pairs(network, user, channel, _floats([row["share"] for row in rows], len(rows)))
    floor, cap, priority = (
        None if given is None else _floats(given, network.shape[0])
        for given in (model["floor"], model["cap"], model.get("priority"))
    )
    criterion = replace(
        make_criterion(network, float(model["alpha"]), floor, cap, model["one_radio"], priority),
        individual=bool(model["individual"]),
        limits=as_rows(network, [_limit(network, each) for each in model["limits"]] if document["format"] > 2 else ()),
        constraints=tuple(map(_text, model["constraints"])),
    )
    duals = {name: _dual(value) for name, value in document["duals"].items()}
    certificate = _certificate(document["certificate"])
    if certificate is None:
        raise KeyError("certificate")
    check_positive("its tol", certificate.tol)
    sizes = {rows.name: len(rows.bound) for rows in Problem(network, criterion).rows[1:]}
    for name in duals.keys() - criterion.constraints:
        _floats(duals[name], sizes[name])
    solution = Solution(
        allocation,
        _floats(document["prices"], network.shape[1]),
        certificate,
        _text(document["method"]),
        tuple(
            Attempt(_text(a["method"]), _text(a["status"]), math.nan, a["iterations"], _certificate(a["certificate"]))
            for a in document["attempts"]
        ),
        criterion,
        document["path"] and Path(**{key: _floats(values) for key, values in document["path"].items()}),
        duals,
        {name: _floats(worth) for name, worth in document.get("worth", {}).items()},
        own_objective=float(document["utility"])
        if OBJECTIVE in criterion.constraints and document["format"] > 1
        else None,
    )
    verdict = _checked_again(solution, document)
    fresh = verdict.certificate
    if fresh.worst > _DRIFT * max(certificate.worst, Settings.tol) or certificate.tol >= 1:
        # The file's figures are not those of its answer, or its tol lets anything pass. So that tol is not used.
        fresh = replace(fresh, tol=min(certificate.tol, Settings.tol))
    elif fresh.ok:
        fresh = replace(certificate, accuracy=vars(fresh)["accuracy"])
    return replace(solution, certificate=fresh, bottlenecks=verdict.bottlenecks)


@np.errstate(all="ignore")
def _checked_again(solution: Solution, document: dict[str, Any]) -> Verdict:
    """Judge the airtime, prices and duals, and the figures that the file states beside them."""
    allocation, criterion, saved = solution.allocation, solution.criterion, solution.certificate
    if criterion.constraints:
        # The file has only the names of the caller's own constraints, so its saved verdict is taken on trust.
        verdict = Verdict(saved, solution.prices, {}).amended(
            infeasibility=unproven(solution.formulation, allocation, saved.tol).certificate.infeasibility,
            price_error=math.inf if (solution.prices < 0).any() else 0.0,
        )
    else:
        verdict = judge_stated(solution.formulation, allocation, saved.tol, solution.prices, solution.duals)

    def error(key: str) -> float:
        stated, actual = _floats(document[key], solution.network.shape[0]), getattr(solution, key)
        return float(np.where(stated == actual, 0.0, np.abs(stated / actual - 1)).max())

    return verdict.amended(residual=error("throughput"), price_error=error("equivalent_airtime"))
