import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="4. Many optima")


@app.cell(hide_code=True)
def _():
    import cvxpy as cp
    import marimo as mo
    import numpy as np

    import pfopt
    from pfopt.views.exercises import feedback

    return cp, feedback, mo, np, pfopt


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    # 4. Many optima

    **Why does a solver's optimum break Theorems 3 and 4?**

    The paper says that $N$ users need share at most $N - 1$ channels (Theorem 3), and that among $M$ channels at most
    $M - 1$ users need use several (Theorem 4). Here three users rank three channels alike, and the solver gives
    everyone a part of everything. Remove the loops one step at a time, and watch the throughputs.
    """)


@app.cell(hide_code=True)
def _(mo, pfopt, rates):
    network = pfopt.Network(rates, users=["laptop", "phone", "tablet"], channels=["north", "east", "south"])
    # A forest on 3 users and 3 channels has at most 5 of the 9 edges.
    steps = mo.ui.slider(0, 4, value=0, label="steps of loop removal", show_value=True)
    steps
    return network, steps


@app.cell(hide_code=True)
def _(middle, mo, network, pfopt, rates, steps):
    airtime = pfopt.remove_loops(network, middle, max_steps=steps.value) if steps.value else middle
    _graph = pfopt.sharing_graph(network, airtime)
    _text = mo.md(f"""
    Throughputs: **{", ".join(f"{value:.2f}" for value in (rates * airtime).sum(axis=1))}**.
    Shared channels: **{len(pfopt.shared_channels(_graph))}**.
    Users on several channels: **{len(pfopt.multi_channel_users(_graph))}**. The theorems allow 2 of each.
    """)
    _plots = [draw(network, airtime).figure for draw in (pfopt.plot.sharing_graph, pfopt.plot.airtime)]
    mo.vstack([_text, *_plots])


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    The utility is strictly concave in the throughputs, so those are unique. The airtime that gives them need not be.

    Join each user to the channels that it uses, and suppose that this graph has a loop. Think in money: user $i$ spends
    $\lambda_k P_{ik}$ on channel $k$. Go round the loop, adding $\varepsilon$ to one edge and taking it from the next.

    - Each channel on the loop takes in the same money as before, so it is still just full.
    - Each user on the loop spends the same as before. At an optimum it gets the same rate for its money on all its
      channels, so its throughput does not change.

    Raise $\varepsilon$ until an edge empties, and the loop is gone. Repeat until the graph is a forest.

    Now take any $N$ users and the $M$ channels that they share. Each of those channels has at least two edges, and a
    forest on $N + M$ nodes has fewer than $N + M$. So

    $$2M \le N + M - 1,$$

    which is $M \le N - 1$: Theorem 3. Swap users and channels for Theorem 4.

    The theorems promise that *some* optimum is a forest. An interior-point solver heads for the middle of the set of
    optima, where every edge that can have airtime has some.

    ## The model
    """)


@app.cell
def _(cp, mo, np):
    rates = np.outer([1, 2, 3], [2, 3, 7])
    share = cp.Variable(rates.shape, nonneg=True)
    throughput = cp.sum(cp.multiply(rates, share), axis=1)
    channels = cp.sum(share, axis=0) <= 1
    utility = cp.Maximize(cp.sum(cp.log(throughput)))
    cp.Problem(utility, [channels]).solve(solver="CLARABEL")
    middle = share.value / share.value.sum(axis=0)
    mo.show_code()
    return middle, rates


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
def _(answer1, feedback, mo):
    _expected = 4 * 5 - (4 + 5 - 1)
    _hint = "Count the edges now, and the most that a forest on nine nodes can have."
    _reason = "There are 20 edges, and a tree has 8."
    _question = mo.md(
        "**1.** Four users each hold a part of the same five channels. At least how many edges must go to "
        "leave a forest?"
    )
    mo.vstack([_question, answer1, mo.md(feedback(answer1.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer2, feedback, mo):
    _expected = 64 - (16 - 1)
    _hint = "Theorem 4 bounds the others."
    _reason = "At most 15 use several, so the optimum is nearly an association."
    _question = mo.md(
        "**2.** A loop-free optimum has 64 stations on 16 APs. At least how many stations use just one AP?"
    )
    mo.vstack([_question, answer2, mo.md(feedback(answer2.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer3, feedback, mo):
    _expected = 5 * 6 / 2
    _hint = "Whoever uses both channels has rates in the ratio of the prices."
    _reason = "Loops need such ties. Rate tables with few steps make them common."
    _question = mo.md(
        "**3.** The laptop has the rates 2 and 6 and uses both channels. The phone has 5 on the first. "
        "For which rate on the second can it use both too?"
    )
    mo.vstack([_question, answer3, mo.md(feedback(answer3.value, _expected, _hint, _reason))])


if __name__ == "__main__":
    app.run()
