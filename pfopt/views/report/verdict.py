"""What was confirmed of the answer, and what was not."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pfopt._util.text import count
from pfopt.certificate.figures import VALUE_ONLY
from pfopt.certificate.violations import why_not
from pfopt.theory.claims import FAILS, HOLDS
from pfopt.views.report.comparison import AGREES, DIFFERS, NOT_CERTIFIED, OUT_OF_TIME, has_unique_prices
from pfopt.views.report.findings import Findings
from pfopt.views.report.phrases import joined


def headline(findings: Findings) -> str:
    if not findings.certified:
        return "This answer is NOT certified optimal."
    claim = f"certified optimal, to a tolerance of {findings.solution.certificate.tol:g}"
    claim = f"Its file says that this answer is {claim}" if findings.own_terms_unknown else f"This answer is {claim}"
    return f"{claim}." if findings.ok else f"{claim}, but a further check FAILED."


def accuracy(findings: Findings) -> Iterator[str]:
    solution = findings.solution
    certificate, problem = solution.certificate, solution.formulation
    if not findings.certified:
        evidence = why_not(problem, solution.allocation, certificate).partition(": ")[2]
        yield f"It fails its check at a tolerance of {certificate.tol:g}. {evidence}"
        yield certificate.accuracy_in_words() or "No bound on the throughputs' error is proved."
    elif findings.own_terms_unknown:
        yield (
            "A file holds only the names of your CVXPY terms, so optimality was not checked again, and no bound on the "
            "throughputs' error is proved. The built-in constraints were checked again, and are met."
        )
    else:
        yield VALUE_ONLY if problem.alpha == 0 else certificate.accuracy_in_words()
    if findings.certified and certificate.trusted:
        yield f"The check takes on trust: {'; '.join(certificate.trusted)}."
    yield from (rows.wording.note for rows in problem.limits if rows.wording.note)


def theorem_checks(findings: Findings) -> str:
    claims = findings.theorems.claims
    if failed := [claim.name for claim in claims if claim.status == FAILS]:
        blame = " That counts against this answer, not against the paper." * (not findings.optimal)
        return f"At a tolerance of {findings.tol:g}, it fails these theorem checks: {'; '.join(failed)}.{blame}"
    held = sum(claim.status == HOLDS for claim in claims)
    if held == len(claims):
        return f"All {held} theorem checks pass."
    rest = "The other one does" if held == len(claims) - 1 else "The others do"
    tally = f"Of {len(claims)} theorem checks, {held} {'passes' if held == 1 else 'pass'} and none fails."
    borrowed = " The check of the KKT conditions only repeats the file's word." * findings.own_terms_unknown
    return f"{tally} {rest} not apply, or could not be made.{borrowed}"


def other_methods(findings: Findings) -> Iterator[str]:
    comparison = findings.comparison
    what = "objective value" if findings.solution.criterion.alpha == 0 else "throughputs"
    what += " and prices" * has_unique_prices(findings.solution.formulation)
    if agreeing := comparison.methods(AGREES):
        within = f"to within {comparison.agreement:.2g}, relatively"
        yield f"This answer agrees with {_answers(agreeing)} in the {what}, {within}."
    if differing := comparison.methods(DIFFERS):
        apart = [each for run in comparison.runs for each in (run.difference, run.price_difference) if each == each]
        size = f", by up to {100 * max(apart):.3g}%" if 0 < max(apart, default=0) < math.inf else ""
        yield f"This answer differs from {_answers(differing)}{size}."
    if not (agreeing or differing):
        yield "No second method has confirmed it."
    if late := comparison.methods(OUT_OF_TIME):
        yield f"Time ran out for {joined(late)}."
    if failed := comparison.methods(NOT_CERTIFIED):
        yield f"No certified answer came from {joined(failed)}."
    if comparison.unaffordable:
        yield f"The budget of {comparison.budget:g} s for the comparison left out {joined(comparison.unaffordable)}."


def _answers(methods: list[str]) -> str:
    return f"the certified {'answer' if len(methods) == 1 else 'answers'} of {joined(methods)}"


def comparison_notes(findings: Findings) -> Iterator[str]:
    """The sentences above the comparison's tables."""
    comparison = findings.comparison
    if comparison.differing:
        yield f"FAILED: this answer differs from that of {joined(comparison.differing)}."
    elif agreeing := comparison.methods(AGREES):
        start = "Passed:" if findings.certified else "Though it is not certified,"
        yield f"{start} this answer agrees with {count(len(agreeing), 'certified method')}."
    else:
        yield "Not confirmed: no other method gave a certified answer to compare with."
    if comparison.runs:
        yield "Each method ran alone. Only a certified answer is compared with this page's, and only in what is unique."
        yield f"Differences are relative, and count as agreement up to {comparison.agreement:.2g}."
    if 0 < comparison.budget < math.inf and comparison.runs:
        yield f"The methods shared a budget of {comparison.budget:g} s."
    if comparison.unaffordable or comparison.methods(OUT_OF_TIME):
        yield "For more time, raise --budget and --time-limit, or budget and time_limit in Python."


def origin(findings: Findings) -> Iterator[str]:
    solution = findings.solution
    certificate = solution.certificate
    if findings.from_proof:
        yield "The answer is that of a Proof, rounded to floating point and checked again."
    elif solution.attempts and all(math.isnan(attempt.seconds) for attempt in solution.attempts):
        yield f"The answer was read from a file, which names the method {solution.method}."
    else:
        yield f"The answer is from the method {solution.method}."
    yield f"{certificate.figures_in_words()}."
    if not findings.own_terms_unknown:
        yield f"The check covers: {'; '.join(certificate.checked)}."
