"""The forest method: an exact active-set method that rests on Theorems 3 and 4.

The method keeps the links with airtime a forest, solves each tree in closed form, and enters links that beat the
forest's prices until none does. Loop removal keeps every throughput, so this serves any utility that is a sum over
the users. ``docs/methods.md`` has the derivation and the argument that it ends.

A tree has fewer shared channels than users and fewer multi-channel users than channels. So nearly every
member of the network's longer side is a leaf, and can be folded into its neighbour. The code is the same
for both shapes, under these names:

=======  ===========================  =====================================
name     tall network                 wide network
=======  ===========================  =====================================
item     a user                       a channel
hub      a channel                    a user
bridge   a user on several channels   a channel that several users share
level    1 / price                    what a unit of throughput is worth
pool     the leaves' total claim      the leaves' total rate
=======  ===========================  =====================================

In both, an item belongs where rate times level is greatest. Outside plain PF the levels are logarithms, so that no
alpha overflows, and a tree also has a *height*, which counts before any level: under max-min it is the tree's
throughput, a tree that cannot carry its floors lies below all others, and one with airtime to spare above them.
"""
