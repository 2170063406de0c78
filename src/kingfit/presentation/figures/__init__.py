"""Functions from results to Matplotlib figures. They neither show nor save."""
