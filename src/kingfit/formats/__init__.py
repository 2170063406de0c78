"""Readers and writers: tables, TOML data sets and kifit folders."""
