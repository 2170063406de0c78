"""The bound on the boson: its fit over masses, the limit to quote, and its coverage."""
