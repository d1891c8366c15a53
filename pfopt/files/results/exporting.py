"""A model for other solvers, with its reference answer beside it."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pfopt.files.results.cbf import to_cbf
from pfopt.files.results.document import to_document
from pfopt.files.results.writing import check_target, to_json, write_atomically
from pfopt.theory.proof import provable, prove
from pfopt.validation.cases import Case

# On more links than this, the fractions of an exact answer can take minutes.
LINKS_TO_PROVE = 50_000


def targets(path: Any, inputs: Iterable[Any] = ()) -> tuple[Path, Path]:
    model = check_target(path, (".cbf",), inputs)
    return model, check_target(model.with_suffix(".json"), inputs=inputs)


def export(case: Case, model_path: Path, answer_path: Path) -> None:
    """The answer is a saved result, with the optimal value of the file as its ``objective``."""
    model, proof = case.model, None
    network, criterion = model.network, model.criterion
    if provable(criterion) and not case.own and len(network.links.rate) <= LINKS_TO_PROVE:
        proof = prove(model)
    solution = proof.to_solution() if proof else model.solve(constraints=case.constraints())
    objective, used = solution.utility, solution.allocation
    if criterion.individual:
        objective = float(network.weights[used.user] @ np.log(used.share * used.rate))
    text, answer = (
        to_cbf(model.formulation, case.own, solution.throughput),
        to_json(to_document(solution, proof) | {"objective": objective}),
    )
    write_atomically(model_path, text)
    write_atomically(answer_path, answer.encode())
