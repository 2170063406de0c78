"""The options of the data: how to read a source, what to keep, and what model and X to give it.

The command reads this package to start, so it must import nothing that is slow.
"""

from kingfit.options.declared import OPTIONS, DataOptions
from kingfit.options.flags import flags_of
from kingfit.options.keywords import takes_options

__all__ = ["OPTIONS", "DataOptions", "flags_of", "takes_options"]
