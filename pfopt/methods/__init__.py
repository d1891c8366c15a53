"""The ways to solve a problem. None of them judges its own answer."""
