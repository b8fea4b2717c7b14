"""Arrays in, answers out."""

from typing import TYPE_CHECKING, Any

from situa_classifiers._evaluation import evaluate
from situa_classifiers._model import Model, read_model
from situa_classifiers._monitor import Monitor, classify
from situa_classifiers._privacy import Privacy
from situa_classifiers._result import Result, Vote, correct, correct_context, explain
from situa_classifiers._scenario import Scenario
from situa_classifiers._scenario_file import read_scenario
from situa_classifiers._training import Training, train
from situa_classifiers.activity._explanation import Explanation
from situa_classifiers.bayes._network import BayesianNetwork, read_network
from situa_classifiers.context._member import Member
from situa_classifiers.events._detector import Events
from situa_classifiers.events._falls import detect_falls
from situa_classifiers.events._steps import count_steps
from situa_classifiers.policy._policy import Policy
from situa_classifiers.warping._continuous import ContinuousGestureClassifier
from situa_classifiers.warping._dtw import dtw_distances, dtw_matrix, dtw_path
from situa_classifiers.warping._periods import cut_periods, find_period
from situa_classifiers.warping._repetitions import count_repetitions, find_repetitions
from situa_classifiers.warping._splitting import split_gestures
from situa_classifiers.warping._votes import Match, updated_reputations

if TYPE_CHECKING:
    from situa_classifiers.bayes._estimator import BayesianNetworkClassifier
    from situa_classifiers.warping._classifier import DTWClassifier

__all__ = [
    "BayesianNetwork",
    "BayesianNetworkClassifier",
    "ContinuousGestureClassifier",
    "DTWClassifier",
    "Events",
    "Explanation",
    "Match",
    "Member",
    "Model",
    "Monitor",
    "Policy",
    "Privacy",
    "Result",
    "Scenario",
    "Training",
    "Vote",
    "classify",
    "correct",
    "correct_context",
    "count_steps",
    "detect_falls",
    "dtw_distances",
    "dtw_matrix",
    "dtw_path",
    "evaluate",
    "explain",
    "read_model",
    "read_network",
    "read_scenario",
    "train",
    "updated_reputations",
    "cut_periods",
    "find_period",
    "count_repetitions",
    "find_repetitions",
    "split_gestures",
]


def __getattr__(name: str) -> Any:
    # scikit-learn takes a second to import, and nothing else here needs it.
    if name == "BayesianNetworkClassifier":
        from situa_classifiers.bayes import _estimator

        return _estimator.BayesianNetworkClassifier
    if name == "DTWClassifier":
        from situa_classifiers.warping import _classifier

        return _classifier.DTWClassifier
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
