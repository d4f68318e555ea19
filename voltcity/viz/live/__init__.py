"""The live dashboard: Mesa's SolaraViz on a running model."""
