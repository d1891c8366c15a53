"""The one-radio method: Newton's method on the channels' prices, inside a proximal-point method.

At given prices each user buys its best *bundle*: at most one unit of airtime in all, within its floor and cap. The
optimal prices are those at which the bundles just fill the priced channels. But a bundle jumps when two channels tie,
and Newton's method needs a slope. So a user also pays for leaving its *anchor*, the bundle that it held last:

    maximise  c U(b . x) - p . x - sum_k (x_k - anchor_k)^2 / (2 ease_k)

Demand is then continuous, and the unused links are exactly 0. When the market clears, the anchors move to the bundles
and the *ease* grows. Once nobody moves, the extra term is 0 and the answer is the optimum.

=============  =================================================================
module         job
=============  =================================================================
``bundles``    one user's bundle, compiled
``passes``     all users' bundles, with the loads and their slopes in the prices
``channels``   what is left of each channel, and how far its price may move
``market``     those passes on threads
``newton``     the equations of a step
``rehearsal``  steps on the few users of a crowd who are torn between links
``search``     the two loops
``crowd``      samples of the users, and equal users merged
``floors``     how much of the floors can be met
``method``     the first prices
=============  =================================================================
"""
