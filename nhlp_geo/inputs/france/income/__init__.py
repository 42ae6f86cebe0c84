"""Households and their incomes, by commune: INSEE's tables, and estimates where they are silent."""
