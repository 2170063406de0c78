"""What the commands print: results to standard output, all else to standard error."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from kingfit.base.files import prepare_folder, strict_json, write_together
from kingfit.base.leftovers import figure_names, warn_of_leftovers
from kingfit.base.summary import Summary
from kingfit.cli.advice import with_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Protocol):
    def summary(self) -> Summary: ...

    def as_dict(self) -> dict[str, Any]: ...


def _printable(text: str) -> str:
    """Users' names stay text: control characters in them do not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(message: str) -> None:
    """A remark, a warning or an error, on standard error."""
    # With standard error closed, print would put it among the results.
    if sys.stderr is not None:
        print(_printable(with_flags(message)), file=sys.stderr)


def show_summary(summary: Summary) -> None:
    """A summary on standard output, its paragraphs wrapped to a terminal."""
    parts = [with_flags(p) if isinstance(p, str) else p for p in summary.parts]
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        parts = [textwrap.fill(p, width) if isinstance(p, str) else p for p in parts]
    print(_printable(Summary(summary.title, tuple(parts)).as_text()))


def show_file(text: str) -> None:
    """A file's text on standard output: redirected, it is UTF-8 whatever the console's encoding."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()


def show(result: Result, *, as_json: bool) -> None:
    """A result on standard output, as text or as one strict JSON document."""
    if as_json:
        sys.stdout.write(strict_json(result.as_dict()))
    else:
        show_summary(result.summary())


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left, on standard error; yields the callback `(done, total)`."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as progress:
        task = progress.add_task(escape(description), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)


class Plottable(Result, Protocol):
    def plot(self) -> "Figure": ...


R = TypeVar("R", bound=Plottable)


def deliver(
    compute: Callable[[], R],
    stem: str,
    out: Path | None,
    inputs: Sequence[Path],
    *,
    as_json: bool,
    more_plots: Mapping[str, Callable[[R], "Figure | None"]] | None = None,
) -> None:
    """Compute a result and show it. With `out`, also write STEM.json and its plot there.

    more_plots: further figures by their stem, of which a result may have none.
    """
    if out is not None:
        prepare_folder(out)
    result = compute()
    if out is not None:
        from kingfit.presentation.figures.style import figure_files

        more = {name: draw(result) for name, draw in (more_plots or {}).items()}
        drawn = {name: figure for name, figure in more.items() if figure is not None}
        named = {out / f"{stem}.json": strict_json(result.as_dict()).encode()}
        for name, figure in {stem: result.plot(), **drawn}.items():
            named |= {out / (name + end): data for end, data in figure_files(figure).items()}
        write_together(named, inputs=inputs)
        warn_of_leftovers(out, figure_names(stem, *more), [*named, *inputs])
        others = "".join(f"; {out / name}.*" for name in drawn)
        tell(f"wrote {out / stem}.json, .pdf, .svg and .png{others}")
    show(result, as_json=as_json)
