"""Helpers that know nothing of the model: arrays, text, labels, argument checks, processes and Ctrl-C."""
