"""Results for the eye: in a terminal, as plots, and as a page."""
