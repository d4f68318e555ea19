"""How drivers and riders decide, and how to estimate that from data."""

from voltcity.choice.base import ChoiceModel
from voltcity.choice.belief import Belief
from voltcity.choice.catalog import build_choice
from voltcity.choice.estimation import Fit
from voltcity.choice.fragment import choice_table
from voltcity.choice.offers import fit_offers

__all__ = ["Belief", "ChoiceModel", "Fit", "build_choice", "choice_table", "fit_offers"]
