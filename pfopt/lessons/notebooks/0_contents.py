import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="Convex duality through airtime")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    # Convex duality through airtime

    Devices that share a Wi-Fi channel must take turns. Who should get how much of its time, and how can you be sure
    that no other split is better? This course answers both questions with *prices*, which is the idea of convex
    duality.

    Its aim is that you can write down the dual of a problem, use it to prove an answer optimal, and read each price as
    the worth of a scarce resource. You need only calculus. Each lesson derives one idea, lets you try it, and ends
    with three exercises that check themselves. Take them in order.

    1. **[One channel](?file=1_one_channel.py)**<br>
       Should users get equal airtime, or equal throughput?
    2. **[The Lagrangian and the dual](?file=2_the_dual.py)**<br>
       Can prices prove that an allocation is the best?
    3. **[The KKT conditions](?file=3_kkt.py)**<br>
       How do you recognise an optimum?
    4. **[A price is a derivative](?file=4_prices.py)**<br>
       What is more airtime worth, and what does a guarantee cost?
    5. **[Sensitivity, ranges and kinks](?file=5_sensitivity.py)**<br>
       How does the answer move with the data, and when is a price not unique?
    6. **[Many optima](?file=6_many_optima.py)**<br>
       When many allocations are the best, how simple can one be?
    7. **[When "optimal" is wrong](?file=7_certificates.py)**<br>
       Can you take a solver's word?
    8. **[Kelly's network](?file=8_kelly.py)**<br>
       Can a network find its own prices, with nobody in charge?

    The lessons show the Python behind their numbers, and you can follow them without reading it. It uses pfopt, a
    toolkit for these problems. The numbered theorems are those of S. C. Liew and Y. J. Zhang, *Proportional Fairness
    in Multi-channel Multi-rate Wireless Networks, Part I*.
    """)


if __name__ == "__main__":
    app.run()
