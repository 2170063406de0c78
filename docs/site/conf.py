"""How Sphinx turns README.md, docs/*.md and the docstrings into a site: `make docs`.

The pages stay plain Markdown, and the docstrings plain text. What Sphinx needs beyond that is
added here as they are read.
"""

import inspect
import re
import shutil

import kingfit

project = "kingfit"
release = kingfit.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]

# The source folder is the repository, so that a link means the same here as in a clone.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/site/reference.rst"]
exclude_patterns = [".*", "build", "src", "tests"]

myst_heading_anchors = 4
myst_enable_extensions = ["html_image"]
smartquotes = False  # It would turn the -- of a flag into a dash, and A' into A’.
suppress_warnings = ["misc.highlighting_failure"]  # kifit's JSON may hold comments.

default_role = "literal"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "object, BaseException, BaseModel",
}
autodoc_member_order = "groupwise"
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"kingfit {release}"
html_static_path = html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_domain_indices = False
html_show_search_summary = False  # A page that is opened as a file may not fetch another.

OPTIONS_HEADING = "Options of the data:"


def add_contents(app, name, source):
    """Make the sidebar from the README's tables of pages, with a part for each table."""
    if name != root_doc:
        return
    manual = source[0].partition("\n## The manual\n")[2]
    parts = re.findall(r"^\| (.*?) \|.*\n((?:\|.*\n)+)", manual, re.M)
    for caption, rows in parts:
        pages = re.findall(r"\]\((docs/[\w-]+)\.md\)", rows)
        if "docs/api" in pages:
            pages.insert(pages.index("docs/api") + 1, "docs/site/reference")
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"]
        )


def show_file_names(app, name, source):
    """A block with title="name" is a file that the examples read, so the reader needs its name."""

    def captioned(block):
        language = "text" if block[1] == "csv" else block[1]
        return f"```{{code-block}} {language}\n:caption: {block[2]}\n"

    source[0] = re.sub(r'^```(\w+) title="([^"]+)"$', captioned, source[0], flags=re.M)


def borrows_options(function):
    """Whether it takes the options of `load`, which the reference lists only once."""
    return function is not kingfit.load and OPTIONS_HEADING in (function.__doc__ or "")


def shorten_signature(app, kind, name, function, options, signature, returned):
    if kind != "function" or not borrows_options(function):
        return None
    as_written = inspect.signature(inspect.unwrap(function)).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in as_written])), returned


def mark_up_docstring(app, kind, name, documented, options, lines):
    """Keep symbols such as |x| as text, and give each `argument: meaning` its own paragraph."""
    text = "\n".join(line.strip() for line in lines)
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([*|_\\])", r"\\\1", prose) for prose in pieces[::2]]
    text = "".join(pieces)
    if kind == "function" and borrows_options(documented):
        text = text.partition(OPTIONS_HEADING)[0] + "It takes the options of :func:`kingfit.load`."
    argument = r"[a-z][\w\\]*"
    text = re.sub(
        rf"(?:^|(?<=\. ))({argument}(?:, {argument})*):\s", r"\n\n**\1**: ", text, flags=re.M
    )
    lines[:] = [*text.splitlines(), ""]


def add_index_page(app, error):
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("source-read", show_file_names)
    app.connect("autodoc-process-signature", shorten_signature)
    app.connect("autodoc-process-docstring", mark_up_docstring)
    app.connect("build-finished", add_index_page)
