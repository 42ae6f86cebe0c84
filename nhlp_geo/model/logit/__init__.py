"""A conditional logit of moves between zones: its terms, its choice sets and its estimation."""
