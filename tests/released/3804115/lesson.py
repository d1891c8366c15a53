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
    # 5. Sensitivity, ranges and kinks

    **How does the answer move with the data, and when is a dual not unique?**

    ## While who uses what stays the same

    Take the rates of lesson 2, and give the laptop the weight $c$. Guess that it uses both channels, and the phone only
    channel 2. The KKT conditions then become equations. The laptop's two bids are both prices, so
    $\lambda_2 = 2 \lambda_1$. By Theorem 1 the prices add up to $c + 1$. So

    $$\lambda_1 = \frac{c + 1}{3}, \qquad T_1 = \frac{c}{\lambda_1} = \frac{3c}{c + 1},
    \qquad P_{12} = \frac{2c - 1}{2c + 2}.$$

    A closed form can be differentiated exactly: $dT_1 / dc = 3 / (c + 1)^2$.

    The guess is right while the KKT conditions' *inequalities* hold too: no share is negative, and no unused bid is
    above its price. The values of one datum for which they hold are its **range**. Here $P_{12} > 0$ needs $c > 1/2$.

    At $c = 1/2$ a share and its slack are both 0, and two guesses meet. Below it each user has one channel. Below
    $c = 1/3$ the phone uses both. At each of these **kinks** the derivative depends on the side.
    """)


@app.cell
def _():
    import matplotlib.pyplot as plt
    import numpy as np

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return answer, feedback, np, pfopt, plt, show, slider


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
    weight = slider("laptop's weight", 0.05, 2, 0.05, value=0.5)
    show(weight)
    return (weight,)


@app.cell(hide_code=True)
def _(np, pfopt, plt, rates, show, study, weight):
    _c, _grid = round(weight.value, 2), np.linspace(0.02, 2.2, 220)
    _got, _left, _right, _moves = study(_c)
    _low, _high = _moves.weight_range(0)
    _figure, _ax = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    _curve = [pfopt.solve(rates, weights=[c, 1]).throughput[0] for c in _grid]
    _ax.plot(_grid, _curve, color="#0072B2", linewidth=2, label="throughput")
    _steps = np.array([-0.2, 0, 0.2])
    _ax.plot(_c + _steps, _got + _steps * [_left, 0, _right], "--", color="#D55E00", label="derivatives")
    _ax.plot(_c, _got, "o", color="black")
    _ax.axvspan(_low, min(_high, 2.2), color="#eeeeee", label="range")
    _ax.set(xlim=(0, 2.2), ylim=(0, 2.3), xlabel="laptop's weight", ylabel="laptop's throughput")
    _ax.legend(frameon=False, loc="lower right")
    show(
        f"The slope is **{_left:z.3f}** to the left and **{_right:z.3f}** to the right: "
        f"{'the answer is smooth here' if _moves.smooth else 'this is a kink'}. "
        f"Who uses what stays the same from **{_low:.3g}** to **{_high:.3g}**.",
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## A dual that is not unique

    At those kinks the prices are still unique, and only their slopes jump. A floor can do more: it can put a corner
    into the best utility itself.

    With equal weights, promise the phone the throughput $f$. Up to $f = 3$ it takes time from the laptop on channel
    2, where a Mbit/s for the phone costs the laptop $2/3$. At $f = 3$ it has all of that channel. Beyond that it needs
    channel 1, where a Mbit/s costs the laptop a whole one. So the slope of $y^*(f)$ jumps at 3.

    Lesson 2 found the multipliers as the slopes of a supporting line. At a corner many lines support the curve, and
    **each one's slope is a valid dual**. The KKT conditions agree. At $f = 3$ we have $T = (1, 3)$, and the phone
    values a Mbit/s at $v = 1/3 + \mu$. The prices are $\lambda = (1, 3v)$. Neither user may outbid the other:

    $$v \le 1, \qquad 2 \le 3v, \qquad \text{so} \qquad \tfrac13 \le \mu \le \tfrac23.$$

    A solver returns any one of these. Relaxing the floor then gains *at most* $\mu$ a unit, and raising it loses *at
    least* $\mu$.
    """)


@app.cell
def _(show, slider):
    guess = slider("a dual for the floor at 3", 0, 1, 0.02, value=0.5)
    show(guess)
    return (guess,)


@app.cell(hide_code=True)
def _(guess, np, pfopt, plt, rates, show):
    _floors = np.linspace(2.2, 3.6, 57)
    _best = np.array([pfopt.joint(rates, floor=[0, floor]).solve().utility for floor in _floors])
    _line = np.log(3) - guess.value * (_floors - 3)
    _figure, _ax = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    _ax.plot(_floors, _best, color="#0072B2", linewidth=2, label="best utility")
    _ax.plot(_floors, _line, "--", color="#D55E00", label="your line")
    _ax.fill_between(_floors, _line, np.maximum(_line, _best), color="#D55E00", alpha=0.3, linewidth=0)
    _ax.set(xlabel="phone's floor", ylabel="utility", ylim=(0.3, 1.95))
    _ax.legend(frameon=False)
    _found = {
        name: pfopt.joint(rates, floor=[0, 3]).solve(method=name).duals["floor"][1] for name in ("forest", "clarabel")
    }
    show(
        "**Valid**: the line never dips below the curve."
        if 1 / 3 <= guess.value <= 2 / 3
        else "**Not valid**: the line cuts the curve.",
        _figure,
        f"The forest method reports {_found['forest']:.3f}, and Clarabel {_found['clarabel']:.3f}. Both are certified.",
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    **1.** With equal weights and no floor, what is $dT_1 / dc$?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, show, study):
    _expected = study(1)[2]
    _hint = "Put c = 1 into the closed form."
    _reason = "It is 3 / (1 + 1)^2."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** With equal weights, channel 1 gets more time. At which supply does the laptop stop using channel 2?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("")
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
    **3.** The phone's floor is 3. To first order, how much utility does raising it by 0.01 lose?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, rates, show):
    _expected = 0.01 * pfopt.joint(rates, floor=[0, 3 + 1e-6]).solve().duals["floor"][1]
    _hint = "Which end of the valid duals belongs to that side?"
    _reason = "Raising a floor costs the greatest of its duals."
    show(feedback(answer3.value, _expected, _hint, _reason))


if __name__ == "__main__":
    app.run()
