import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="6. Many optima")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 6. Many optima

    **When many allocations are the best, how simple can one be?**

    Call a channel *shared* if two or more users have time on it. Liew and Zhang show that some optimum is simple in two
    ways. With $N$ users, it has at most $N - 1$ shared channels (Theorem 3). With $M$ channels, at most $M - 1$ users
    are on more than one channel (Theorem 4). Yet a solver's optimum can exceed both limits.

    Here three users have *proportional* rates: the laptop has 2, 3 and 7, the phone twice those, and the tablet three
    times. At prices in the ratio 2 : 3 : 7, every channel is as good a buy as any other, for everyone.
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
def _(cp, mo, np):
    rates = np.outer([1, 2, 3], [2, 3, 7])
    share = cp.Variable(rates.shape, nonneg=True)
    throughput = cp.sum(cp.multiply(rates, share), axis=1)
    utility = cp.Maximize(cp.sum(cp.log(throughput)))
    channels = cp.sum(share, axis=0) <= 1
    cp.Problem(utility, [channels]).solve(solver="CLARABEL")
    middle = share.value / share.value.sum(axis=0)
    mo.show_code()
    return middle, rates


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    The solver gives everyone a part of everything. Draw each user and each channel as a dot, or *node*, and join a user
    to each channel that it uses by a line, or *edge*. That is the *sharing graph*. A *loop* is a round trip along its
    edges that uses none of them twice. Remove the loops one step at a time, and watch the throughputs.
    """)


@app.cell
def _(show, slider):
    steps = slider("steps of loop removal", 0, 4, 1, value=0)
    show(steps)
    return (steps,)


@app.cell(hide_code=True)
def _(Figure, middle, pfopt, rates, show, steps):
    _network = pfopt.Network(rates, users=["laptop", "phone", "tablet"], channels=["north", "east", "south"])
    _airtime = pfopt.remove_loops(_network, middle, max_steps=steps.value) if steps.value else middle
    _graph = pfopt.sharing_graph(_network, _airtime)
    _figure = Figure((4.6, 5.2), layout="constrained", label="The sharing graph, and each user's share of each channel")
    _top, _bottom = (part.subplots() for part in _figure.subfigures(2))
    pfopt.plot.sharing_graph(_network, _airtime, ax=_top)
    pfopt.plot.airtime(_network, _airtime, ax=_bottom)
    show(
        f"Throughputs: **{', '.join(f'{value:.2f}' for value in (rates * _airtime).sum(axis=1))}**. "
        f"Shared channels: **{len(pfopt.shared_channels(_graph))}**. "
        f"Users on several channels: **{len(pfopt.multi_channel_users(_graph))}**. The theorems allow 2 of each.",
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    The optimal throughputs are unique: if two optima differed in them, their average would be better still, since the
    logarithm curves downwards. But many allocations may give those same throughputs.

    Suppose that the sharing graph has a loop. Think in money: user $i$ spends $\lambda_k P_{ik}$ on channel $k$. Go
    round the loop, adding $\varepsilon$ of money to one edge, taking it from the next, and so on.

    - Each channel on the loop takes in the same money as before, so it is still just full.
    - Each user on the loop spends the same as before. By the KKT conditions it gets the same rate for its money on all
      its channels, so its throughput does not change.

    Raise $\varepsilon$ until an edge empties, and the loop is gone. Repeat until the graph has no loop: it is then a
    *forest*.

    A forest has fewer edges than nodes. Keep only the $N$ users and the $S$ shared channels. Each of those channels has
    at least two edges, so

    $$2S \le N + S - 1,$$

    which is $S \le N - 1$: Theorem 3. Swap users and channels for Theorem 4.

    The theorems promise that *some* optimum is a forest. The solver that we used, Clarabel, keeps every share above
    0 while it searches. So it ends in the middle of the set of optima, where every edge that can have airtime has some.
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
    **1.** Four users each hold a part of the same five channels. At least how many edges must go to leave a forest?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, show):
    _expected = 4 * 5 - (4 + 5 - 1)
    _hint = "Count the edges now, and the most that a forest on nine nodes can have."
    _reason = "There are 20 edges, and a forest has at most 8."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** A loop-free optimum has 64 users on 16 channels. At least how many users have just one channel?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, show):
    _expected = 64 - (16 - 1)
    _hint = "Theorem 4 bounds the others."
    _reason = "At most 15 use several."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** The laptop has the rates 2 and 6, and uses both channels. The phone has 5 on the first. For which rate on the
    second can it use both too?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, show):
    _expected = 5 * 6 / 2
    _hint = "Whoever uses both channels has rates in the ratio of the prices."
    _reason = "Loops need such ties. Wi-Fi has only a few possible rates, so they are common."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 5. Sensitivity, ranges and kinks](?file=5_sensitivity.py)

    **[Next: 7. When "optimal" is wrong](?file=7_certificates.py)**
    """)


if __name__ == "__main__":
    app.run()
