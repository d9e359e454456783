"""The questions for each kind of card."""
