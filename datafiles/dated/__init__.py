"""Tables with a time in each row, read into a dataset."""
