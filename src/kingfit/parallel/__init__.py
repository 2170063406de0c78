"""An ordered map over tasks, on this machine's cores or on a Dask cluster."""

from kingfit.parallel.pool import Background, Pool, Progress, available_cores, parallel_map

__all__ = ["Background", "Pool", "Progress", "available_cores", "parallel_map"]
