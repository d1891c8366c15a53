"""The one-radio method: Newton's method on the channels' prices, inside a proximal-point method.

At given prices each user buys its best *bundle* x: at most one unit of airtime in all, within its floor and cap. The
optimal prices are those at which the bundles just fill the priced channels. But a bundle jumps when two channels tie,
and Newton's method needs a slope. So a proximal term charges a user for leaving the bundle that it held last:

    maximise  c U(b . x) - p . x - sum_k (x_k - prox_center_k)^2 / (2 prox_step_k)

Demand is then continuous, and the unused links are exactly 0. When the market clears, the centers move to the bundles
and the proximal step grows. Once nobody moves, the proximal term is 0 and the answer is the optimum.

==============  ======================================================================
module          job
==============  ======================================================================
``method``      the first prices
``search``      the outer proximal loop and the inner Newton loop
``market``      the users in blocks, on threads
``passes``      a block's bundles, with the loads and their slopes in the prices
``proximal``    a block's proximal centers and steps
``bundles``     one user's bundle
``channels``    the excess supply of each channel, and its price's trust region
``newton``      the equations of a step
``reduced``     cheap steps on the few users who are near a change of the active set
``population``  samples of the users, and equal users merged
``floors``      how much of the floors can be met
==============  ======================================================================
"""
