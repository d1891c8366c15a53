"""Homework on convex duality: a different problem for each seed, graded by the optimality conditions.

``TOPICS`` names the kinds of problem, and ``problem`` makes one. ``pfopt homework`` sets and marks a whole class.
"""

from __future__ import annotations

from pfopt.homework.exercise import Exercise, problem
from pfopt.homework.grading import Grade
from pfopt.homework.topics import TOPICS

__all__ = ["TOPICS", "Exercise", "Grade", "problem"]
