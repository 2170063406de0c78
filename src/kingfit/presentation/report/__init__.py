"""What a run hands over: the HTML report, the figures, and the bounds as CSV and LaTeX."""
