"""The oracle: resampling in exact arithmetic."""

from resampling_oracle.reference.association import Event, Witness, association_witness
from resampling_oracle.reference.cube import from_cube, to_cube
from resampling_oracle.reference.discrepancy import (
    kolmogorov_distance,
    star_discrepancy,
    star_distance,
)
from resampling_oracle.reference.hilbert import (
    hilbert_cell,
    hilbert_index,
    hilbert_point,
    hilbert_position,
)
from resampling_oracle.reference.laws import offspring_law
from resampling_oracle.reference.limits import TooLargeError
from resampling_oracle.reference.moments import (
    covariance_entry,
    estimate_variance,
    offspring_covariance,
    offspring_means,
)
from resampling_oracle.reference.order import hilbert_order
from resampling_oracle.reference.paths import ancestors, ancestors_at

__all__ = [
    "Event",
    "TooLargeError",
    "Witness",
    "ancestors",
    "ancestors_at",
    "association_witness",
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
