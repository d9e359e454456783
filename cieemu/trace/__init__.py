"""Recording what passes between terminal and card, explaining it, and playing it again."""
