"""Data that ships with the package."""

from pathlib import Path

BUILT_IN_CITY = "coquimbo"
COQUIMBO = Path(__file__).parent / BUILT_IN_CITY
