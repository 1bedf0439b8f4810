"""The oracle: resampling in exact arithmetic."""

from .association import Event, Witness, association_witness
from .conditional import conditional_law
from .cube import from_cube, to_cube
from .discrepancy import kolmogorov_distance, star_discrepancy, star_distance
from .hilbert import hilbert_cell, hilbert_index, hilbert_point, hilbert_position
from .laws import offspring_law
from .limits import TooLargeError
from .moments import covariance_entry, estimate_variance, offspring_covariance, offspring_means
from .order import hilbert_order
from .paths import ancestors, ancestors_at

__all__ = [
    "Event",
    "TooLargeError",
    "Witness",
    "ancestors",
    "ancestors_at",
    "association_witness",
    "conditional_law",
    "covariance_entry",
    "estimate_variance",
    "from_cube",
    "hilbert_cell",
    "hilbert_index",
    "hilbert_order",
    "hilbert_point",
    "hilbert_position",
    "kolmogorov_distance",
    "offspring_covariance",
    "offspring_law",
    "offspring_means",
    "star_discrepancy",
    "star_distance",
    "to_cube",
]
