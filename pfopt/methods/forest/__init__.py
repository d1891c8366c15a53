"""The forest method: an exact active-set method that rests on Theorems 3 and 4.

The active set is the links with airtime, and is kept a forest. Each tree is solved in closed form, and links that beat
the forest's prices enter until none does, as in the network simplex method. Loop removal keeps every throughput, so
this serves any utility that is a sum over the users. ``docs/methods.md`` has the derivation and why it ends.

A tree has fewer shared channels than users, and fewer multi-channel users than channels. So nearly every member of the
network's longer side is a leaf, and is only added to a sum at its neighbour. The code is the same for both shapes of
network, under these names:

==========  ===========================  =====================================
name        tall network                 wide network
==========  ===========================  =====================================
item        a user                       a channel
hub         a channel                    a user
leaf        a user on one channel        a channel with one user
split item  a user on several channels   a channel that several users share
potential   1 / price                    what a unit of throughput is worth
==========  ===========================  =====================================

In both, the KKT conditions say that an item uses only links at which rate times potential is greatest.

Outside plain PF the potentials are logarithms, so that no alpha overflows. A tree then also has a *height*, which is
compared before any potential. Under max-min it is the logarithm of the tree's throughput. A tree that cannot carry its
floors lies below all others, and one with airtime to spare lies above them.

==============  ====================================================================
module          job
==============  ====================================================================
``method``      from a network to the arrays, and back to shares and prices
``loop``        the main loop
``starts``      the first forest, from greedy sweeps
``many_users``  a better first forest for many users on few channels
``pricing``     the search for a link that should enter
``pivots``      its entry, and the edge that leaves
``trees``       the optimum of one tree, and the step towards it
``balance``     the one equation that fixes a tree's prices
``demand``      what users ask for at given prices
``leaves``      the sums over a hub's leaves
``state``       the arrays
==============  ====================================================================
"""
