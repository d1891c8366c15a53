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
    # 6. Many optima

    **Why does a solver's optimum break Theorems 3 and 4?**

    Liew and Zhang show that $N$ users need share at most $N - 1$ channels (Theorem 3), and that among $M$ channels at
    most $M - 1$ users need use several (Theorem 4).

    Here three users have *proportional* rates: each one's are a multiple of 2, 3 and 7. At prices in that ratio, every
    channel is as good a buy as any other, for everyone. Ranking the channels in the same order would not be enough.
    """)


@app.cell
def _():
    import cvxpy as cp
    import numpy as np

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return answer, cp, feedback, np, pfopt, show, slider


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
    The solver gives everyone a part of everything. Join each user to the channels that it uses: that is the *sharing
    graph*. Remove its loops one step at a time, and watch the throughputs.
    """)


@app.cell
def _(show, slider):
    steps = slider("steps of loop removal", 0, 4, 1, value=0)
    show(steps)
    return (steps,)


@app.cell(hide_code=True)
def _(middle, pfopt, rates, show, steps):
    _network = pfopt.Network(rates, users=["laptop", "phone", "tablet"], channels=["north", "east", "south"])
    _airtime = pfopt.remove_loops(_network, middle, max_steps=steps.value) if steps.value else middle
    _graph = pfopt.sharing_graph(_network, _airtime)
    show(
        f"Throughputs: **{', '.join(f'{value:.2f}' for value in (rates * _airtime).sum(axis=1))}**. "
        f"Shared channels: **{len(pfopt.shared_channels(_graph))}**. "
        f"Users on several channels: **{len(pfopt.multi_channel_users(_graph))}**. The theorems allow 2 of each.",
        *(draw(_network, _airtime).figure for draw in (pfopt.plot.sharing_graph, pfopt.plot.airtime)),
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    The utility is strictly concave in the throughputs, so those are unique. The airtime that gives them need not be.

    Suppose that the sharing graph has a loop. Think in money: user $i$ spends $\lambda_k P_{ik}$ on channel $k$. Go
    round the loop, adding $\varepsilon$ to one edge and taking it from the next.

    - Each channel on the loop takes in the same money as before, so it is still just full.
    - Each user on the loop spends the same as before. By the KKT conditions it gets the same rate for its money on all
      its channels, so its throughput does not change.

    Raise $\varepsilon$ until an edge empties, and the loop is gone. Repeat until the graph has no loop: it is then a
    *forest*.

    Now take any $N$ users and the $M$ channels that they share. Each of those channels has at least two edges, and a
    forest on $N + M$ nodes has fewer than $N + M$. So

    $$2M \le N + M - 1,$$

    which is $M \le N - 1$: Theorem 3. Swap users and channels for Theorem 4.

    The theorems promise that *some* optimum is a forest. An interior-point solver heads for the middle of the set of
    optima, where every edge that can have airtime has some.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    **1.** Four users each hold a part of the same five channels. At least how many edges must go to leave a forest?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, show):
    _expected = 4 * 5 - (4 + 5 - 1)
    _hint = "Count the edges now, and the most that a forest on nine nodes can have."
    _reason = "There are 20 edges, and a tree has 8."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** A loop-free optimum has 64 users on 16 channels. At least how many users have just one channel?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("")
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
    answer3 = answer("")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, show):
    _expected = 5 * 6 / 2
    _hint = "Whoever uses both channels has rates in the ratio of the prices."
    _reason = "Loops need such ties. Rate tables with few steps make them common."
    show(feedback(answer3.value, _expected, _hint, _reason))


if __name__ == "__main__":
    app.run()
