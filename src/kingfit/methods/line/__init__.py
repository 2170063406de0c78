"""The King line: its fit, its result, and the pattern of what it leaves."""
