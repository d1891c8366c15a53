"""The forest method: an exact active-set method that rests on Theorems 3 and 4.

Let the flow on a link be the money that its user spends on its channel, price times share. The method keeps
the links with flow a forest, solves each tree in closed form, and enters links that beat the forest's prices
until none does. ``docs/methods.md`` has the derivation and the argument that it ends.

A tree has fewer shared channels than users and fewer multi-channel users than channels. So nearly every
member of the network's longer side is a leaf, and can be folded into its neighbour. The code is the same
for both shapes, under these names:

=======  ===========================  =====================================
name     tall network                 wide network
=======  ===========================  =====================================
item     a user                       a channel
hub      a channel                    a user
bridge   a user on several channels   a channel that several users share
level    1 / price                    weight / throughput
pool     the leaves' total weight     the leaves' total rate
=======  ===========================  =====================================

In both, an item belongs where rate times level is greatest.
"""
