"""Cross-validation of the methods against each other."""
