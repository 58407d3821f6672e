"""The column generation loop, and the edits between two of its runs."""
