"""Events in time: beside stimuli, marks, conditions and each other."""

from .conditions import compare_conditions
from .latencies import best_matches
from .locking import Baseline, permutation_test
from .marks import (
    Descriptions,
    Notes,
    as_annotations,
    marks_at,
    match_marks,
    read_marks,
)
from .overlaps import lags_between, merge_overlapping
from .permutations import check_permutations, step_down
from .rates import mean_rate, trial_rates
from .stages import summarise_events
from .stimuli import EventId
from .stretches import clean_time
from .trials import Trials, cut_trials, trial_table

__all__ = [
    "Baseline",
    "Descriptions",
    "EventId",
    "Notes",
    "Trials",
    "as_annotations",
    "best_matches",
    "check_permutations",
    "clean_time",
    "compare_conditions",
    "cut_trials",
    "lags_between",
    "marks_at",
    "match_marks",
    "mean_rate",
    "merge_overlapping",
    "permutation_test",
    "read_marks",
    "step_down",
    "summarise_events",
    "trial_rates",
    "trial_table",
]
