"""What the two lot sizing problems share."""
