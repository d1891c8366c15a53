"""The program that is solved."""
