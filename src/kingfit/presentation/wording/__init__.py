"""What results say: a module for each kind, with a function for each method that gives text."""
