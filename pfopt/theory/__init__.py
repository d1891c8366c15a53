"""The paper's theorems, checked on a given network."""
