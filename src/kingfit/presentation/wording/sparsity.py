"""The wording of the study of sparse data."""

from kingfit.base.summary import Summary, Table
from kingfit.planning.sparse_data import PUBLISHED_DELTA, PUBLISHED_ZETA, Sparsity, Theta


def summary(result: Sparsity) -> Summary:
    def theta(values: Theta) -> str:
        return f"({', '.join(f'{value:.3g}' for value in values)})"

    counts = list(dict.fromkeys(point.transitions for point in result.points))
    rows = []
    for pairs in dict.fromkeys(point.pairs for point in result.points):
        own = [point for point in result.points if point.pairs == pairs]
        cells = [f"{p.delta:.3f}" for p in own] + [f"{p.zeta:.2e}" for p in own]
        rows.append((str(pairs), *cells))
    header = ("pairs n", *(f"{name} m={m}" for name in ("delta", "zeta") for m in counts))
    parts: list[str | Table] = [Table(header, tuple(rows))]
    if result.curves:
        fitted = [(str(c.transitions), theta(c.delta), theta(c.zeta)) for c in result.curves]
        fitted.append(("2, in arXiv:2506.07303", theta(PUBLISHED_DELTA), theta(PUBLISHED_ZETA)))
        parts.append("Fitted curves (t1, t2, t3) of t1 / sqrt(n - t2) + t3:")
        parts.append(Table(("transitions m", "delta", "zeta"), tuple(fitted)))
    parts.append(
        "m counts the transitions that are plotted against the reference. The size of zeta "
        "depends on the randomly drawn lines, so only its shape can be compared."
    )
    title = f"Sparsity: {result.samples} mock sets a point, with {result.weights} weights"
    return Summary(title, tuple(parts))
