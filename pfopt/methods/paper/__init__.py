"""The paper's three algorithms, written to be read beside it."""
