"""Many volumes: on one core, on several, or on a Dask cluster."""

from unbeam.batch.archive import Archive
from unbeam.batch.conversion import Conversion
from unbeam.batch.outcome import Job, Listener, Outcome
from unbeam.batch.workers import Workers

__all__ = ["Archive", "Conversion", "Job", "Listener", "Outcome", "Workers"]
