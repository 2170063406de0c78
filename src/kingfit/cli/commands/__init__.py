"""A module for each command. They import the library when run, so that --help is quick."""
