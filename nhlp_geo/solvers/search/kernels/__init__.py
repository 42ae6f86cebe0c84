"""The arrays that compiled code works on, and what it takes to score one plan."""
