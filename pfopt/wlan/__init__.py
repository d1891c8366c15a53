"""Section V of the paper: stations and APs."""
