"""Lexicographic max-min under any rows, by one linear program after another. The caller supplies their solver.

Each program raises the lowest of the users who are still free. Its duals describe all its optima: a link with a reduced
cost is unused in each, a row with a price is full in each, and a user with a multiplier is at the level in each. Later
programs keep to that optimal face, so no user is held "nearly" at its level. Along a chain of slow links, such a slack
would grow into a visible gain for someone above.

============  ======================================================================
module        job
============  ======================================================================
``program``   the linear program that a solver sees, and its answer
``face``      the allocations that are still optimal, and the next program over them
``ceilings``  the users whom only their own cap or radio holds, many at a time
``filling``   a level in closed form, where each user has one link
``raising``   the loop over the levels
============  ======================================================================
"""
