import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="5. Sensitivity, ranges and kinks")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 5. Sensitivity, ranges and kinks

    **How does the answer move with the data, and when is a price not unique?**

    ## A formula, and how far it holds

    As in lesson 2, the laptop has the rates 1 and 2, and the phone 1 and 3. Give the laptop the weight $c$, and the
    phone 1. Guess that the laptop uses both channels, and the phone only channel 2. The KKT conditions then become
    equations. The laptop's two bids are both prices, so
    $\lambda_2 = 2 \lambda_1$. By Theorem 1 the prices add up to $c + 1$. So

    $$\begin{gathered}
    \lambda_1 = \frac{c + 1}{3}, \qquad T_1 = \frac{c}{\lambda_1} = \frac{3c}{c + 1}, \\
    P_{12} = \frac{T_1 - 1}{2} = \frac{2c - 1}{2c + 2}.
    \end{gathered}$$

    These formulas can be differentiated exactly: $dT_1 / dc = 3 / (c + 1)^2$.

    The guess is right while the KKT conditions' *inequalities* hold too: no share is negative, and no unused bid is
    above its price. The values of $c$ for which they hold are its **range**. Here $P_{12} > 0$ needs $c > 1/2$.

    At $c = 1/2$ a share and its slack are both 0, and two guesses meet. Below it each user has one channel. Below
    $c = 1/3$ the phone uses both. At each of these **kinks** the derivative depends on the side. Find both
    by changing $c$ below, where 0.33 stands for $1/3$.
    """)


@app.cell
def _():
    import numpy as np
    from matplotlib.figure import Figure

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return Figure, answer, feedback, np, pfopt, show, slider


@app.cell
def _(mo, np, pfopt):
    rates = np.array([[1, 2], [1, 3]])

    def study(c):
        solution = pfopt.solve(rates, weights=[c, 1])
        moves = pfopt.sensitivity(solution)
        right = moves.derivative(weights=[1, 0]).throughput[0]
        left = -moves.derivative(weights=[-1, 0]).throughput[0]
        return solution.throughput[0], left, right, moves

    mo.show_code()
    return rates, study


@app.cell
def _(show, slider):
    weight = slider("laptop's weight", 0.05, 2, 0.01, value=0.8)
    show(weight)
    return (weight,)


@app.cell(hide_code=True)
def _(np, pfopt, rates):
    _weights = np.r_[np.linspace(0.02, 1 / 3, 9), np.linspace(0.5, 2.2, 18)]
    by_weight = _weights, [pfopt.solve(rates, weights=[c, 1]).throughput[0] for c in _weights]
    return (by_weight,)


@app.cell(hide_code=True)
def _(Figure, by_weight, np, show, study, weight):
    _c = {0.33: 1 / 3}.get(round(weight.value, 2), round(weight.value, 2))
    _got, _left, _right, _moves = study(_c)
    _low, _high = _moves.weight_range(0)
    _figure = Figure((4.6, 3.2), layout="constrained", label="The laptop's throughput against its weight")
    _ax = _figure.subplots()
    _ax.plot(*by_weight, color="#0072B2", linewidth=2, label="throughput")
    _steps = np.array([-0.2, 0, 0.2])
    _ax.plot(_c + _steps, _got + _steps * [_left, 0, _right], "--", color="#D55E00", label="derivatives")
    _ax.plot(_c, _got, "o", color="black")
    _ax.axvspan(_low, min(_high, 2.2), color="#eeeeee", label="range")
    _ax.set(xlim=(0, 2.2), ylim=(0, 2.3), xlabel="laptop's weight", ylabel="laptop's throughput")
    _ax.legend(loc="lower right", framealpha=1)
    show(
        f"The slope is **{_left:z.3f}** to the left and **{_right:z.3f}** to the right: "
        f"{'the answer is smooth here' if _moves.smooth else 'this is a kink'}. "
        f"The range, in which each user keeps the same channels, is from **{_low:.3g}** "
        + (f"to **{_high:.3g}**." if np.isfinite(_high) else "upwards."),
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## A dual value that is not unique

    At those kinks the prices are still unique, and only their slopes jump. A floor can do more: it can put a corner
    into the best utility itself.

    With equal weights, promise the phone the throughput $f$. Up to $f = 3$ it takes time from the laptop on channel
    2, where a Mbit/s for the phone costs the laptop $2/3$. At $f = 3$ it has all of that channel. Beyond that it needs
    channel 1, where a Mbit/s costs the laptop a whole one. So the slope of $y^*(f)$ jumps at 3.

    Lesson 2 found dual values as the slopes of a supporting plane, which here is a line. At a corner many lines support
    the curve, and **each one's slope, $-\mu$, gives a valid dual value**.

    The KKT conditions agree. At $f = 3$ we have $T = (1, 3)$, and the phone
    values a Mbit/s at $v = 1/3 + \mu$. The prices are $\lambda = (1, 3v)$. Neither user may outbid the other:

    $$v \le 1, \quad 2 \le 3v, \quad \text{so} \quad \tfrac13 \le \mu \le \tfrac23.$$

    A solver returns any one of these. Lowering the floor then gains *at most* $\mu$ a unit, and raising it loses *at
    least* $\mu$. Try some values of $\mu$. Here 0.33 and 0.67 stand for $1/3$ and $2/3$.
    """)


@app.cell
def _(show, slider):
    guess = slider("dual value of the floor", 0, 1, 0.01, value=0.5)
    show(guess)
    return (guess,)


@app.cell(hide_code=True)
def _(np, pfopt, rates):
    floors = np.linspace(2.2, 3.6, 29)
    best = np.array([pfopt.joint(rates, floor=[0, floor]).solve().utility for floor in floors])
    reported = [
        pfopt.joint(rates, floor=[0, 3]).solve(method=name).duals["floor"][1] for name in ("forest", "clarabel")
    ]
    return best, floors, reported


@app.cell(hide_code=True)
def _(Figure, best, floors, guess, np, reported, show):
    _dual = {0.33: 1 / 3, 0.67: 2 / 3}.get(round(guess.value, 2), guess.value)
    _line = np.log(3) - _dual * (floors - 3)
    _figure = Figure((4.6, 3.2), layout="constrained", label="The best utility against the floor, and your line")
    _ax = _figure.subplots()
    _ax.plot(floors, best, color="#0072B2", linewidth=2, label="best utility")
    _ax.plot(floors, _line, "--", color="#D55E00", label="your line")
    _ax.fill_between(floors, _line, np.maximum(_line, best), color="#D55E00", alpha=0.3, linewidth=0)
    _ax.set(xlabel="phone's floor", ylabel="utility", ylim=(0.3, 1.95))
    _ax.legend(frameon=False)
    show(
        "**Valid**: the line never dips below the curve."
        if 1 / 3 <= _dual <= 2 / 3
        else "**Not valid**: the line cuts the curve.",
        _figure,
        f"Two of pfopt's solvers report {reported[0]:.3f} and {reported[1]:.3f} for this same problem. Both are right.",
    )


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
    **1.** With equal weights and no floor, what is $dT_1 / dc$?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, show, study):
    _expected = study(1)[2]
    _hint = "Put c = 1 into the formula for the derivative."
    _reason = "It is 3 / (1 + 1)^2."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** With equal weights, channel 1 gets more time. At which supply does the laptop stop using channel 2?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, pfopt, rates, show):
    _expected = pfopt.sensitivity(pfopt.solve(rates)).supply_range(0)[1]
    _hint = "It then spends its whole weight on channel 1, and the phone on channel 2."
    _reason = "The prices are then 1/2 and 1."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** The phone's floor is 3. By the slope of the curve, how much utility does raising it by 0.01 lose?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, rates, show):
    _expected = 0.01 * pfopt.joint(rates, floor=[0, 3 + 1e-6]).solve().duals["floor"][1]
    _hint = "Which end of the valid dual values belongs to that side?"
    _reason = "Raising a floor costs the greatest of its dual values."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 4. A price is a derivative](?file=4_prices.py)

    **[Next: 6. Many optima](?file=6_many_optima.py)**
    """)


if __name__ == "__main__":
    app.run()
