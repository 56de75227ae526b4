"""One run: from a deck, through a solver and the time loop, to a result file."""
