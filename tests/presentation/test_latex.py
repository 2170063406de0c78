"""Users' text in LaTeX, as pdflatex sets it."""

from kingfit.presentation.latex import latex_text
from tests.presentation.pdflatex import compiled


def test_every_character_compiles(tmp_path):
    characters = [chr(code) for code in (*range(0x600), *range(0x1E00, 0x2C00), 0x6F22, 0x1D400)]
    lines = [latex_text(" ".join(characters[n : n + 20])) for n in range(0, len(characters), 20)]
    assert all(line.isascii() for line in lines)
    assert "[U+6F22]" in compiled("\n\n".join(lines), tmp_path)


def test_a_name_reads_as_it_was_written(tmp_path):
    text = compiled(latex_text(r"Ca¹⁴⁺ δν & 50% \input{x} --a"), tmp_path)
    assert text.replace(" ", "").startswith(r"Ca14+δν&50%\input{x}--a")
