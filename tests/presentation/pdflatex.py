import shutil
import subprocess

from tests.helpers import require


def require_tools():
    require(
        shutil.which("pdflatex") and shutil.which("pdftotext"), "pdflatex or Poppler is missing"
    )


def compiled(body, folder):
    """The text of the PDF that pdflatex makes of `body`, in an article with no package."""
    require_tools()
    document = f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    (folder / "paper.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, input=b"", timeout=60)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
    text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder)
    return " ".join(text.decode().split())
