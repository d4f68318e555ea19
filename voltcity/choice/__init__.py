"""How drivers and riders decide, and how to estimate that from data."""

from voltcity.choice.base import ChoiceModel
from voltcity.choice.belief import Belief
from voltcity.choice.estimation import Fit
from voltcity.choice.fragment import choice_table
from voltcity.choice.offers import fit_offers

__all__ = ["Belief", "ChoiceModel", "Fit", "choice_table", "fit_offers"]
