"""What the core offers to the other stages, beyond its public names."""

from ._api import noise_model, solver_class, warn_not_converged
from ._checks import (
    as_generator,
    check_count,
    check_option,
    check_positive,
    plain_scalars,
    quoted,
)
from ._code import Code, select
from ._correlate import ColumnFilter, convolve_rows, gram_table, project, sources_of
from ._descent import Descent
from ._dictionary import (
    Dictionary,
    FullRank,
    Rank1,
    as_rank1,
    concatenate,
    courses_of,
    delayed,
    factors_of,
    from_patches,
    normalised,
    similarities,
    substitute,
    tables,
    unit,
    with_courses,
)
from ._encode import Effort, correlate, improve_code, largest_correlation, no_code
from ._events import find_events
from ._kernels.baseline import block_means, subtract_baseline
from ._kernels.correlate import (
    multiply_patches,
    multiply_with_margins,
    transpose,
    transposed,
)
from ._kernels.events import explained
from ._kernels.ica import cubic_pull
from ._kernels.lasso import descend
from ._kernels.peaks import local_peaks, tallest, window_energies
from ._kernels.rivalry import outdone, rival_scores
from ._kernels.scatter import scatter_matrix
from ._kernels.simd import LANES
from ._kernels.statistics import (
    add_atoms,
    match_patches,
    row_energies,
    row_excess,
    sum_over_lags,
    sum_patches,
)
from ._kernels.update import update_full_rank
from ._kernels.vectors import pad_lanes
from ._medians import descending, median, quantile, robust_deviation, turn_down
from ._memory import require_memory, table_bytes
from ._online import Online
from ._parallel import (
    Parts,
    count_threads,
    single_threaded_blas,
    thread_blocks,
    thread_map,
)
from ._rates import downsample, interpolate, pass_band, upsample
from ._recovery import cross_correlations
from ._residual import residual, subtract_model
from ._robust import StableNoise, residual_levels, reweigh, settle_weights
from ._seeding import (
    chunk_atoms,
    part_seeds,
    random_atoms,
    residual_atoms,
    valid_onsets,
)
from ._signals import Signals
from ._solver import Solver
from ._statistics import Statistics, compute_statistics
from ._types import Floats, Floats32, Ints, Seed
from ._windows import hann

__all__ = [
    "LANES",
    "Code",
    "ColumnFilter",
    "Descent",
    "Dictionary",
    "Effort",
    "Floats",
    "Floats32",
    "FullRank",
    "Ints",
    "Online",
    "Parts",
    "Rank1",
    "Seed",
    "Signals",
    "Solver",
    "StableNoise",
    "Statistics",
    "add_atoms",
    "as_generator",
    "as_rank1",
    "block_means",
    "check_count",
    "check_option",
    "check_positive",
    "chunk_atoms",
    "compute_statistics",
    "concatenate",
    "convolve_rows",
    "correlate",
    "count_threads",
    "courses_of",
    "cross_correlations",
    "cubic_pull",
    "delayed",
    "descend",
    "descending",
    "downsample",
    "explained",
    "factors_of",
    "find_events",
    "from_patches",
    "gram_table",
    "hann",
    "improve_code",
    "interpolate",
    "largest_correlation",
    "local_peaks",
    "match_patches",
    "median",
    "multiply_patches",
    "multiply_with_margins",
    "no_code",
    "noise_model",
    "normalised",
    "outdone",
    "pad_lanes",
    "part_seeds",
    "pass_band",
    "plain_scalars",
    "project",
    "quantile",
    "quoted",
    "random_atoms",
    "require_memory",
    "residual",
    "residual_atoms",
    "residual_levels",
    "reweigh",
    "rival_scores",
    "robust_deviation",
    "row_energies",
    "row_excess",
    "scatter_matrix",
    "select",
    "settle_weights",
    "similarities",
    "single_threaded_blas",
    "solver_class",
    "sources_of",
    "substitute",
    "subtract_baseline",
    "subtract_model",
    "sum_over_lags",
    "sum_patches",
    "table_bytes",
    "tables",
    "tallest",
    "thread_blocks",
    "thread_map",
    "transpose",
    "transposed",
    "turn_down",
    "unit",
    "update_full_rank",
    "upsample",
    "valid_onsets",
    "warn_not_converged",
    "window_energies",
    "with_courses",
]
