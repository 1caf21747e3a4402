"""Finding the table in a text, and cutting it into headings and cells."""
