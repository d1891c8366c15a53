import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title='7. When "optimal" is wrong')


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 7. When "optimal" is wrong

    **Can you take a solver's word?**

    In lesson 2, the laptop has the rates 1 and 2, and the phone 1 and 3. There is one optimum: the laptop gets all of
    channel 1 and a quarter of channel 2. A change of units, say from Mbit/s to bit/s, cannot move it, since that only
    adds a constant to each logarithm.

    A solver improves a guess step by step, and stops when its own measures of error are below a *tolerance*. Asking for
    5 *digits* sets that to $10^{-5}$. It then reports a *status*, such as "optimal". The code gives our problem to
    SCS or Clarabel, two solvers that come with CVXPY, and leaves their other options alone.
    """)


@app.cell
def _():
    import warnings

    import cvxpy as cp
    import numpy as np
    from matplotlib.figure import Figure

    import pfopt
    from pfopt.lessons import answer, choice, feedback, show, slider

    return Figure, answer, choice, cp, feedback, np, pfopt, show, slider, warnings


@app.cell
def _(cp, mo):
    tolerances = {
        "SCS": ["eps_abs", "eps_rel"],
        "CLARABEL": ["tol_gap_abs", "tol_gap_rel", "tol_feas"],
    }

    def ask_solver(rates, solver, digits):
        share = cp.Variable(rates.shape, nonneg=True)
        throughput = cp.sum(cp.multiply(rates, share), axis=1)
        utility = cp.Maximize(cp.sum(cp.log(throughput)))
        problem = cp.Problem(utility, [cp.sum(share, axis=0) == 1])
        options = dict.fromkeys(tolerances[solver], 10.0**-digits)
        problem.solve(solver, **options)
        return problem.status, share.value

    mo.show_code()
    return (ask_solver,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## A check that does not ask the solver

    A *certificate* is a check of an answer that uses only the data and the shares. As in lesson 3, it takes each
    channel's highest bid as its price:

    $$\lambda_k = \max_i \frac{c_i b_{ik}}{T_i}.$$

    At those prices, a unit of throughput costs user $i$ at least $c_i / T_i$. Put that into the bound of lesson 2:

    $$y^* - y \le \sum_k \lambda_k s_k - \sum_i c_i.$$

    The certificate then measures four things, each of which is 0 at an optimum.

    - The **infeasibility** is how far a share is negative, or a channel over-booked.
    - The **relative gap** is the right side above, divided by the sum of the weights.
    - The **residual** is the largest relative error in Theorem 1, $|E_i / c_i - 1|$.
    - The **waste** is the largest part of a channel's worth that is lost on idle time and on lower bidders.

    Rates enter these only as $b_{ik} / T_i$, in which the units cancel. We call the largest of the four the answer's
    *error*, and say that the answer is *certified* if that is at most 0.001.

    ## Try it

    Multiply all the rates by a power of 10, and see what the solver says. The plot has a mark for each power. A dot
    above the dashed line is a wrong answer that the solver called optimal. An error above 10, or no answer at all, is
    drawn at 10. Then try more digits, and the other solver. SCS takes some seconds.
    """)


@app.cell
def _(show, slider):
    power = slider("power of 10", -9, 9, 1, value=0)
    show(power)
    return (power,)


@app.cell
def _(choice, show, slider):
    digits = slider("solver's digits", 1, 9, 1, value=5)
    solver = choice("solver", ["SCS", "CLARABEL"], value="SCS")
    show(digits, solver)
    return digits, solver


@app.cell(hide_code=True)
def _(ask_solver, cp, digits, np, pfopt, solver, warnings):
    # The status already says that an answer may be inaccurate.
    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    paper = np.array([[1, 2], [1, 3]])

    def _judged(rates):
        try:
            status, airtime = ask_solver(rates, solver.value, digits.value)
        except cp.SolverError:
            status, airtime = "failed", None
        return status, airtime, None if airtime is None else pfopt.certify(rates, airtime, tol=1e-3)

    sweep = {exponent: _judged(paper * 10.0**exponent) for exponent in range(-9, 10)}
    return paper, sweep


@app.cell(hide_code=True)
def _(Figure, np, paper, pfopt, power, show, solver, sweep):
    _status, _airtime, _certificate = sweep[power.value]
    _ours = pfopt.solve(paper * 10.0**power.value, method=solver.value)
    _shares = "nothing" if _airtime is None else f"the shares {_airtime[0, 0]:.4f} and {_airtime[0, 1]:.4f}"
    _figure = Figure((4.6, 3.4), layout="constrained", label="The error of the solver's answer at each power of 10")
    _ax = _figure.subplots()
    for _claimed, _style, _colour in ((True, "o", "#0072B2"), (False, "x", "#D55E00")):
        _errors = {
            exponent: np.clip(np.inf if certificate is None else certificate.worst, 1e-10, 10)
            for exponent, (status, _, certificate) in sweep.items()
            if (status == "optimal") == _claimed
        }
        _label = 'says "optimal"' if _claimed else "says otherwise"
        _ax.semilogy(list(_errors), list(_errors.values()), _style, color=_colour, label=_label)
    _ax.axhline(1e-3, color="#777777", linestyle="--", label="0.001")
    _ax.axvline(power.value, color="#dddddd", linewidth=8, zorder=0)
    _ax.set(xlabel="power of 10 that multiplies the rates", ylabel="error", xticks=range(-9, 10, 3), ylim=(3e-11, 40))
    _figure.legend(loc="outside upper center", ncols=3, frameon=False, columnspacing=1, handletextpad=0.3)
    show(
        f"The solver says **{_status.replace('_', ', ')}**, and gives the laptop **{_shares}**. "
        f"That is **{'certified' if _certificate else 'not certified'}**. When pfopt first rescales the rates and sets "
        f"the tolerances, the same solver gives the shares {_ours.airtime[0, 0]:.4f} and {_ours.airtime[0, 1]:.4f}.",
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Why the solver goes wrong

    A solver compares its errors with the largest numbers in the problem. Beside throughputs near $10^6$, an error of a
    whole share looks small. With tiny throughputs, an error that is tiny in itself may be all of a user's throughput.

    Even in good units, the utility is flat at its top. An error of $\delta$ in a share costs only about $\delta^2$, so
    a utility with eight good digits may have shares with four. So check the answer, and not the status.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    Give three significant digits, or an expression such as `3/7` or `2log(2)`.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    <!-- marimo only -->
    Your answers are kept in this page's address. A reload or a bookmark keeps them, but a link to this lesson starts
    afresh. A reload resets the other controls.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **1.** The rates are (1, 2) and (1, 3), and each user gets half of each channel. What is the highest bid for
    channel 2?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, paper, show):
    _expected = (paper[:, 1] / (paper / 2).sum(axis=1)).max()
    _hint = "The throughputs are 1.5 and 2. A bid is a rate over a throughput."
    _reason = "The phone bids 3/2, and the laptop only 4/3."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** What is the relative gap of that allocation?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, np, paper, pfopt, show):
    _expected = pfopt.certify(paper, np.full((2, 2), 0.5)).gap
    _hint = "Add the two prices, take away 2, and divide by 2."
    _reason = "The prices are 2/3 and 3/2."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** The laptop's rates are now in bit/s, a million times larger. What is the relative gap of the same shares?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, np, paper, pfopt, show):
    _expected = pfopt.certify(paper * [[1e6], [1]], np.full((2, 2), 0.5)).gap
    _hint = "What happens to its rate over its throughput?"
    _reason = "The certificate has no units, so units cannot fool it."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 6. Many optima](?file=6_many_optima.py)

    **[Next: 8. Kelly's network](?file=8_kelly.py)**
    """)


if __name__ == "__main__":
    app.run()
