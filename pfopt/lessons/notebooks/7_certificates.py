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
    # 7. When "optimal" is wrong

    **Can you take a solver's word?**

    The rates of lesson 2 have one optimum: the laptop gets all of channel 1 and a quarter of channel 2. A change of
    units cannot move it, since that only adds a constant to each logarithm. Here is the model in five lines. We set the
    solver's tolerances, and leave every other option at its default.
    """)


@app.cell
def _():
    import warnings

    import cvxpy as cp
    import matplotlib.pyplot as plt
    import numpy as np

    import pfopt
    from pfopt.lessons import answer, choice, feedback, show, slider

    return answer, choice, cp, feedback, np, pfopt, plt, show, slider, warnings


@app.cell
def _(cp, mo):
    tolerances = {
        "SCS": ["eps_abs", "eps_rel"],
        "CLARABEL": ["tol_gap_abs", "tol_gap_rel", "tol_feas"],
    }

    def five_lines(rates, solver, digits):
        share = cp.Variable(rates.shape, nonneg=True)
        throughput = cp.sum(cp.multiply(rates, share), axis=1)
        utility = cp.Maximize(cp.sum(cp.log(throughput)))
        problem = cp.Problem(utility, [cp.sum(share, axis=0) == 1])
        options = dict.fromkeys(tolerances[solver], 10.0**-digits)
        problem.solve(solver, **options)
        return problem.status, share.value

    mo.show_code()
    return (five_lines,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    Change the units, and see what it says. In the plot, a dot above the dashed line is a wrong answer that the solver
    called optimal. With many digits, SCS takes some seconds to reach its limit of 100,000 iterations.
    """)


@app.cell
def _(show, slider):
    power = slider("rates times 10 to the", -9, 9, 1, value=0)
    show(power)
    return (power,)


@app.cell
def _(choice, show, slider):
    digits = slider("solver's digits", 1, 9, 1, value=5)
    solver = choice("solver", ["SCS", "CLARABEL"], value="SCS")
    show(digits, solver)
    return digits, solver


@app.cell(hide_code=True)
def _(cp, digits, five_lines, np, pfopt, solver, warnings):
    paper = np.array([[1, 2], [1, 3]])

    def _judged(rates):
        try:
            with warnings.catch_warnings():
                # The status already says that an answer may be inaccurate.
                warnings.simplefilter("ignore")
                status, airtime = five_lines(rates, solver.value, digits.value)
        except cp.SolverError:
            status, airtime = "failed", None
        return status, airtime, None if airtime is None else pfopt.certify(rates, airtime, tol=1e-3)

    sweep = {exponent: _judged(paper * 10.0**exponent) for exponent in range(-9, 10)}
    return paper, sweep


@app.cell(hide_code=True)
def _(np, paper, pfopt, plt, power, show, solver, sweep):
    _status, _airtime, _certificate = sweep[power.value]
    _ours = pfopt.solve(paper * 10.0**power.value, method=solver.value)
    _shares = "nothing" if _airtime is None else f"{_airtime[0, 0]:.4f} and {_airtime[0, 1]:.4f}"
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
    show(
        f"The solver says **{_status}**, and gives the laptop **{_shares}**. "
        f"That is **{'certified' if _certificate else 'not certified'}** to 0.001. With pfopt's scaling and "
        f"tolerances, the same solver gives it {_ours.airtime[0, 0]:.4f} and {_ours.airtime[0, 1]:.4f}.",
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    A solver stops when its residuals are small beside the largest numbers in the problem. With throughputs near
    $10^6$, a whole share is such a small error. And even in good units, the utility is flat at its top. An error of
    $\delta$ in a share costs only about $\delta^2$, so a utility with eight good digits may have shares with four.

    A certificate does not ask the solver. It checks that the shares are feasible. Then, as in lesson 3, it takes each
    channel's highest bid as its price:

    $$\lambda_k = \max_i \frac{c_i b_{ik}}{T_i}.$$

    At those prices, a unit of throughput costs user $i$ at least $c_i / T_i$. Put that into the bound of lesson 2:

    $$y^* - y \le g(\lambda) - y \le \sum_k \lambda_k s_k - \sum_i c_i.$$

    The right side bounds the duality gap. Divided by the total weight, it is the **relative gap**, which a
    certificate calls `gap`. The **residual** is the largest relative error in Theorem 1, $|E_i / c_i - 1|$. Both are
    built from $b_{ik} / T_i$, in which the units cancel.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    **1.** The rates are (1, 2) and (1, 3), and each user gets half of each channel. What is the highest bid for
    channel 2?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("")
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
    answer2 = answer("")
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
    answer3 = answer("")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, np, paper, pfopt, show):
    _expected = pfopt.certify(paper * [[1e6], [1]], np.full((2, 2), 0.5)).gap
    _hint = "What happens to its rate over its throughput?"
    _reason = "The certificate has no units, so units cannot fool it."
    show(feedback(answer3.value, _expected, _hint, _reason))


if __name__ == "__main__":
    app.run()
