"""What makes a result print and plot itself, while it imports neither its words nor its figure."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, cast

from kingfit.base.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: From a result's class and the name of one of its methods to the function that does the work.
Presenter = Callable[[type, str], Callable[..., Any]]


class Summarised:
    """A result that prints its `summary()` in a terminal and in Jupyter.

    Declare the dataclass with `repr=False`, and list it in `kingfit.presentation`.
    """

    #: Set by the package's root, which stands above both results and their presentation.
    _presenter: ClassVar[Presenter]

    def _presented(self, method: str, **options: Any) -> object:
        return Summarised._presenter(type(self), method)(self, **options)

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        return cast(Summary, self._presented("summary"))

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


class Plotted(Summarised):
    """A result that also has a figure."""

    def plot(self, **options: Any) -> "Figure":
        """The result as a Matplotlib figure, which is neither shown nor saved.

        A `Bound` takes `shipped_limits=False`, to leave other experiments out.
        """
        return cast("Figure", self._presented("plot", **options))
