"""Reading networks as people save them, and writing results that others can open."""
