"""What makes a result print itself."""

from abc import ABC, abstractmethod

from kingfit.base.summary import Summary


class Summarised(ABC):
    """A result that prints its `summary()` in a terminal and in Jupyter.

    Declare the dataclass with `repr=False`. Its methods import their words and figures from
    `kingfit.presentation` when they are called, so that computing a number loads neither.
    """

    @abstractmethod
    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
