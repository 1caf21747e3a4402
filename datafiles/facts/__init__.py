"""What a file says about its site, its clock and its columns."""
