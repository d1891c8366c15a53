import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title='5. When "optimal" is wrong')


@app.cell(hide_code=True)
def _():
    import warnings

    import cvxpy as cp
    import marimo as mo
    import matplotlib.pyplot as plt
    import numpy as np

    import pfopt
    from pfopt.views.exercises import feedback

    return cp, feedback, mo, np, pfopt, plt, warnings


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    # 5. When "optimal" is wrong

    **Can you take a solver's word?**

    The rates of lesson 2 have one optimum: the laptop gets all of channel 1 and a quarter of channel 2. A change
    of units cannot move it, since that only adds a constant to each logarithm. Change the units, and see what the
    five-line model says. A dot above the dashed line is a wrong answer that the solver called optimal.
    """)


@app.cell(hide_code=True)
def _(mo):
    power = mo.ui.slider(-9, 9, value=0, label="rates times 10 to the", show_value=True)
    digits = mo.ui.slider(1, 9, value=5, label="solver's digits", show_value=True)
    solver = mo.ui.radio(["SCS", "CLARABEL"], value="SCS", label="solver", inline=True)
    mo.vstack([power, digits, solver])
    return digits, power, solver


@app.cell(hide_code=True)
def _(cp, five_lines, np, pfopt, warnings):
    paper = np.array([[1, 2], [1, 3]])

    def judged(rates, name, places):
        """The solver's status and airtime, and the certificate of that airtime."""
        names = ("eps_abs", "eps_rel") if name == "SCS" else ("tol_gap_abs", "tol_gap_rel", "tol_feas")
        # A lecture cannot wait for SCS's default of 100,000 iterations.
        options = dict.fromkeys(names, 10.0**-places) | ({"max_iters": 5000} if name == "SCS" else {})
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                status, airtime = five_lines(rates, solver=name, **options)
        except cp.SolverError:
            status, airtime = "failed", None
        return status, airtime, None if airtime is None else pfopt.certify(rates, airtime, tol=1e-3)

    return judged, paper


@app.cell(hide_code=True)
def _(digits, judged, mo, paper, pfopt, power, solver):
    _rates = paper * 10.0**power.value
    _status, _airtime, _certificate = judged(_rates, solver.value, digits.value)
    _ours = pfopt.solve(_rates, method=solver.value)
    _shares = "nothing" if _airtime is None else f"{_airtime[0, 0]:.4f} and {_airtime[0, 1]:.4f}"
    mo.md(f"""
    The solver says **{_status}**, and gives the laptop **{_shares}**. {_certificate or "There is nothing to check"}.

    With pfopt's scaling and tolerances, the same solver gives it
    {_ours.airtime[0, 0]:.4f} and {_ours.airtime[0, 1]:.4f}.
    """).callout("success" if _certificate is not None and _certificate.ok else "danger")


@app.cell(hide_code=True)
def _(digits, judged, paper, solver):
    sweep = {exponent: judged(paper * 10.0**exponent, solver.value, digits.value) for exponent in range(-9, 10)}
    return (sweep,)


@app.cell(hide_code=True)
def _(np, plt, power, sweep):
    _figure, _ax = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
    for _claimed, _style, _colour in ((True, "o", "#0072B2"), (False, "x", "#D55E00")):
        _errors = {
            exponent: np.clip(np.inf if certificate is None else certificate.worst, 1e-10, 10)
            for exponent, (status, _, certificate) in sweep.items()
            if (status == "optimal") == _claimed
        }
        _label = 'says "optimal"' if _claimed else "says otherwise"
        _ax.semilogy(list(_errors), list(_errors.values()), _style, color=_colour, label=_label)
    _ax.axhline(1e-3, color="#777777", linestyle="--", label="wrong above here")
    _ax.axvline(power.value, color="#dddddd", linewidth=8, zorder=0)
    _ax.set(
        xlabel="rates times 10 to the", ylabel="certificate's worst figure", xticks=range(-9, 10, 3), ylim=(3e-11, 40)
    )
    _figure.legend(loc="outside upper center", ncols=3, frameon=False, columnspacing=1, handletextpad=0.3)
    _figure


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    A solver stops when its residuals are small beside the largest numbers in the problem. With throughputs near $10^6$,
    a whole share is such a small error. And even in good units, the utility is flat at its top: an error of $\delta$ in
    a share costs only about $\delta^2$, so a utility with eight good digits may have shares with four.

    A certificate does not ask the solver. From the airtime alone, take each channel's highest bid as its price:

    $$\lambda_k = \max_i \frac{b_{ik}}{T_i}.$$

    At those prices, a unit of throughput costs user $i$ at least $1 / T_i$. Put that into the bound of lesson 2:

    $$y^* - y \le \sum_k \lambda_k - U,$$

    where $U$ is the number of users. Over $U$, the right side is the **gap**. The **residual** is the largest
    error in a user's equivalent airtime, which should be 1. Both are built from $b_{ik} / T_i$, in which the units
    cancel.

    ## The model
    """)


@app.cell
def _(cp, mo):
    def five_lines(rates, **options):
        share = cp.Variable(rates.shape, nonneg=True)
        throughput = cp.sum(cp.multiply(rates, share), axis=1)
        utility = cp.Maximize(cp.sum(cp.log(throughput)))
        problem = cp.Problem(utility, [cp.sum(share, axis=0) == 1])
        problem.solve(**options)
        return problem.status, share.value

    mo.show_code()
    return (five_lines,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises
    """)


@app.cell(hide_code=True)
def _(mo):
    answer1, answer2, answer3 = (mo.ui.text(placeholder="your answer") for _ in range(3))
    return answer1, answer2, answer3


@app.cell(hide_code=True)
def _(answer1, feedback, mo, paper):
    _expected = (paper[:, 1] / (paper / 2).sum(axis=1)).max()
    _hint = "The throughputs are 1.5 and 2. A bid is a rate over a throughput."
    _reason = "The phone bids 3/2, and the laptop only 4/3."
    _question = mo.md(
        "**1.** The rates are (1, 2) and (1, 3), and each user gets half of each channel. What is the highest "
        "bid for channel 2?"
    )
    mo.vstack([_question, answer1, mo.md(feedback(answer1.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer2, feedback, mo, np, paper, pfopt):
    _expected = pfopt.certify(paper, np.full((2, 2), 0.5)).gap
    _hint = "Add the two prices, take away 2, and divide by 2."
    _reason = "The prices are 2/3 and 3/2."
    _question = mo.md("**2.** What is the gap of that allocation?")
    mo.vstack([_question, answer2, mo.md(feedback(answer2.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer3, feedback, mo, np, paper, pfopt):
    _expected = pfopt.certify(paper * [[1e6], [1]], np.full((2, 2), 0.5)).gap
    _hint = "What happens to its rate over its throughput?"
    _reason = "The certificate has no units, so units cannot fool it."
    _question = mo.md(
        "**3.** The laptop's rates are now in bit/s, a million times larger. What is the gap of the same shares?"
    )
    mo.vstack([_question, answer3, mo.md(feedback(answer3.value, _expected, _hint, _reason))])


if __name__ == "__main__":
    app.run()
