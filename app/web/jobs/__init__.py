"""Uploads, and the long work that a worker process does on them."""
