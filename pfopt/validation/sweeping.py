"""A family of models, solved for figures that can be compared."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pfopt._util.text import quote
from pfopt._util.workers import Progress
from pfopt.errors import InfeasibleError, InputError, NotCertifiedError
from pfopt.methods.settings import Settings
from pfopt.methods.table import method_name
from pfopt.model import Model
from pfopt.network import Network
from pfopt.problem.criterion import FloorAboveCap
from pfopt.typing import MethodName
from pfopt.wlan.schemes import jain

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("total", "lowest", "geometric_mean", "jain", "price_of_fairness", "status")
CERTIFIED, INFEASIBLE, NOT_CERTIFIED = "certified", "infeasible", "not certified"
# Two totals that differ by less than this part differ only by rounding.
_ROUNDING = 1e-12

_log = logging.getLogger("pfopt")


def sweep(
    build: Callable[[Any], Model],
    values: Iterable[Any],
    *,
    method: MethodName = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Solve a model for each value of a parameter, and tabulate its throughput and its fairness.

    Utilities of different models cannot be compared, so the table has figures that can.

    Parameters
    ----------
    build : callable
        ``build(value)`` returns the :class:`Model` for one value.
    values : iterable
        The values of the parameter.
    method : MethodName, default "auto"
        The method that solves each model.
    tol : float, default 1e-6
        The certificate's tolerance.
    time_limit : float, optional
        The most seconds for each solve.
    progress : callable, optional
        ``progress(done, total)`` is called after each value.

    Returns
    -------
    pandas.DataFrame
        It is indexed by the values, and has these columns:

        * ``total``, ``lowest`` and ``geometric_mean``: of the served users' throughputs, without weights.
        * ``jain``: Jain's index, which counts the unserved users too.
        * ``price_of_fairness``: the fraction that is given up of the greatest total under the same constraints. It is
          NaN if that total could not be certified.
        * ``status``: ``"certified"``, ``"infeasible"`` or ``"not certified"``. Only a certified row has figures. For
          any other, the logger ``"pfopt"`` gives the cause at the level INFO.

    Raises
    ------
    InputError
        If an option is bad, there are no values, or a value gives no valid model, or one to which ``method`` does not
        apply.

    See Also
    --------
    pfopt.plot.trade_off : Plot one of these columns against another.

    Examples
    --------
    >>> import pfopt
    >>> table = pfopt.sweep(lambda alpha: pfopt.joint([[1, 2], [1, 3]], alpha=alpha), [0, 1])
    >>> table.total.tolist(), table.price_of_fairness.tolist()
    ([4.0, 3.75], [0.0, 0.0625])
    """
    import pandas as pd

    settings, name = Settings(tol, time_limit=time_limit), method_name(method)
    if not callable(build):
        raise InputError("sweep needs a function from a value to a Model, such as lambda a: joint(rates, alpha=a).")
    if isinstance(values, str) or not isinstance(values, Iterable) or not (values := list(values)):
        raise InputError("sweep has no values. Give a list of them, such as [0, 1, 2].")
    rows = []
    for value in values:
        try:
            rows.append(_row(build, value, name, settings))
        except InputError as error:
            raise InputError(f"At the value {quote(value)}: {error}") from None
        if progress:
            progress(len(rows), len(values))
    index = pd.Series(values).rename("value")
    return pd.DataFrame(rows, pd.Index(index, tupleize_cols=False), COLUMNS)


def _row(build: Callable[[Any], Model], value: Any, method: str, settings: Settings) -> dict[str, Any]:
    try:
        if not isinstance(model := build(value), Model):
            raise InputError(f"build returned a {type(model).__name__}. Return a Model, as pfopt.joint does.")
        throughput = model.solve_with(method, settings).throughput
    except (InfeasibleError, FloorAboveCap, NotCertifiedError) as error:
        _log.info(f"At the value {quote(value)}: {error}")
        return {"status": NOT_CERTIFIED if isinstance(error, NotCertifiedError) else INFEASIBLE}
    served = throughput[model.network.served]
    try:
        greatest = _greatest_total(model, settings)
        given_up = 1 - served.sum() / greatest if greatest else 0.0
    except NotCertifiedError as error:
        _log.warning(
            f"At the value {quote(value)} there is no price of fairness: the greatest total is unknown. {error}"
        )
        given_up = math.nan
    geometric_mean = math.exp(np.log(served).mean()) if served.min() > 0 else 0.0
    figures = served.sum(), served.min(), geometric_mean, jain(throughput), 0.0 if given_up < _ROUNDING else given_up
    return dict(zip(COLUMNS, (*map(float, figures), CERTIFIED), strict=True))


def _greatest_total(model: Model, settings: Settings) -> float:
    """The same constraints, with alpha 0 and equal weights."""
    if model.formulation.own:
        return model.solve_with("auto", settings, objective=model.throughput.sum()).utility
    exact = {name: numbers for name, numbers in model.criterion.exact.items() if name not in ("alpha", "priority")}
    criterion = replace(model.criterion, alpha=0.0, priority=None, individual=False, exact=exact)
    return (
        Model(Network(model.network, np.ones(model.network.shape[0])), criterion).solve_with("auto", settings).utility
    )
