import json
from pathlib import Path

import pfopt


def test_a_steep_model_without_an_interior_gets_enough_digits():
    """User 3's floor is its best rate, so with one radio it has a single feasible allocation."""
    data = json.loads(Path(__file__).with_name("no_interior.json").read_text(encoding="utf-8"))
    network = pfopt.Network(data["rates"], data["weights"], supply=data["supply"])
    model = pfopt.joint(network, alpha=50, floor=data["floor"], one_radio=True)
    solution = model.solve(method="precise", time_limit=120)
    assert abs(solution.throughput[3] / max(data["rates"][3]) - 1) < 1e-9
    assert solution.certificate.error_bound < 1e-4 and not solution.certificate.trusted
