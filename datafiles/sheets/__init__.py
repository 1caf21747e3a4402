"""Small tables with no dates, such as run sheets, gaugings and monthly means."""
