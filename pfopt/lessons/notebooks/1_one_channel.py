import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="1. One channel")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 1. One channel

    **Should users get equal airtime, or equal throughput?**

    Several *users*, such as laptops and phones, share one Wi-Fi *channel*. Only one can send at a time.

    - A user's *rate* is the speed at which it sends during its turn, in megabits a second (Mbit/s). A user far from
      the antenna has a low rate.
    - Its *airtime*, or *share*, is the part of the time in which it sends. The shares add up to at most 1.
    - Its *throughput* is what it gets on average: its rate times its share.

    Here some fast users, at 54 Mbit/s, share the channel with one slow user. Plain Wi-Fi lets each send the same amount
    of data in turn, which makes their throughputs equal. *Proportional fairness* (PF) instead maximises the sum of the
    logarithms of the throughputs, which we call the *utility*. The logarithm is steep near 0, so nobody is starved.

    The code below finds both allocations with CVXPY, a Python library for optimisation. You state the unknowns, what
    to maximise and the constraints, and it hands them to a numerical *solver*. For each constraint it also returns a
    *dual value*: how fast the best utility would rise if that constraint's limit were raised. We call the dual value
    of a channel its *price*.
    """)


@app.cell
def _():
    import cvxpy as cp
    import numpy as np
    from matplotlib.figure import Figure

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return Figure, answer, cp, feedback, np, pfopt, show, slider


@app.cell
def _(cp, mo):
    def both(rates):
        share = cp.Variable(len(rates), nonneg=True)
        throughput = cp.multiply(rates, share)
        channel = cp.sum(share) <= 1

        cp.Problem(cp.Maximize(cp.min(throughput)), [channel]).solve()
        level = share.value

        utility = cp.sum(cp.log(throughput))
        cp.Problem(cp.Maximize(utility), [channel]).solve()
        return level, share.value, channel.dual_value

    mo.show_code()
    return (both,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    Slow the last user down, and watch the others.
    """)


@app.cell
def _(show, slider):
    slow = slider("slow rate (Mbit/s)", 1, 54, 1, value=6)
    fast = slider("fast users", 1, 7, 1, value=3)
    show(slow, fast)
    return fast, slow


@app.cell(hide_code=True)
def _(Figure, both, fast, np, show, slow):
    _rates = np.array([54] * fast.value + [slow.value])
    _level, _fair, _price = both(_rates)
    _names, _at = ["fast"] * fast.value + ["slow"], np.arange(len(_rates))
    _figure = Figure((4.6, 4), layout="constrained", label="Each user's throughput and airtime under the two rules")
    _top, _bottom = _figure.subplots(2, sharex=True)
    for _shift, _shares, _label, _colour in (
        (-0.2, _level, "equal throughput", "#E69F00"),
        (0.2, _fair, "equal airtime (PF)", "#0072B2"),
    ):
        _bars = _top.bar(_at + _shift, (_rates * _shares).round(3), 0.4, color=_colour, label=_label)
        _top.bar_label(_bars, fmt="%.1f", fontsize="small" if len(_rates) < 7 else "x-small")
        _bottom.bar(_at + _shift, _shares, 0.4, color=_colour)
    _top.set(ylabel="throughput (Mbit/s)", ylim=(0, 1.2 * 54 / len(_rates)))
    _bottom.set(ylabel="share of airtime", ylim=(0, 1), xticks=_at, xticklabels=_names)
    _figure.legend(loc="outside upper center", ncols=2, frameon=False)
    show(
        _figure,
        f"With equal throughput, the slow user takes **{_level[-1]:.0%}** of the time, and the channel carries "
        f"**{_rates @ _level:.1f} Mbit/s**. Under PF it carries **{_rates @ _fair:.1f} Mbit/s**. "
        f"The channel's price under PF is **{_price:.2f}**, with {len(_rates)} users.",
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    User $i$ has the rate $b_i$ and the share $P_i$, so its throughput is $T_i = b_i P_i$. Logarithms are natural, here
    and in every lesson.

    **Equal throughput** $T$ needs $P_i = T / b_i$. The shares add up to 1, so

    $$T = \frac{1}{\sum_i 1 / b_i}.$$

    One small rate dominates that sum. Nobody can get more than the slowest user's rate.

    **PF** maximises

    $$\sum_i \log T_i = \sum_i \log b_i + \sum_i \log P_i.$$

    The rates only add a constant, so they cannot affect the shares. Now sell the time, at the price
    $\lambda$ for the whole channel. User $i$ maximises what it gains less what it pays, $\log P_i - \lambda P_i$, and
    so buys $P_i = 1 / \lambda$. With $n$ users the channel is just full at $\lambda = n$. Each gets $1 / n$ of the
    time, however slow the others are. That price is the dual value that CVXPY found.

    Lesson 2 shows why a price that just fills the channel proves the shares optimal.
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
    **1.** Two users have 54 and 6 Mbit/s. With equal throughput, how many Mbit/s does each get?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, np, pfopt, show):
    _expected = pfopt.joint([[54], [6]], alpha=np.inf).solve().throughput[0]
    _hint = "Add up the time that each needs for one megabit."
    _reason = "One megabit each takes 1/54 + 1/6 of a second."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** Under PF, the slow one falls to 1 Mbit/s. What does the fast one get?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, pfopt, show):
    _expected = pfopt.solve([[54], [1]]).throughput[0]
    _hint = "Do the shares depend on the rates?"
    _reason = "It keeps half of the time, whatever the other's rate."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** Ten users share the channel under PF. What is its price?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, np, pfopt, show):
    _expected = pfopt.solve(np.arange(1, 11)[:, None]).prices[0]
    _hint = "Each buys one over the price, and the channel must be full."
    _reason = "The price of a single channel is the number of its users."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: the front page](?file=0_contents.py)

    **[Next: 2. The Lagrangian and the dual](?file=2_the_dual.py)**
    """)


if __name__ == "__main__":
    app.run()
