"""The plots of the planning tools."""
