"""One file a plot. ``pfopt.plot`` is their public face."""
