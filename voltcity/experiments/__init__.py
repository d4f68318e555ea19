"""Comparisons, replications and the published studies."""
