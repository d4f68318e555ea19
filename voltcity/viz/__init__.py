"""Plots, the report with its replay, animations and the live dashboard."""
