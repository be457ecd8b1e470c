"""What one cell of a table means: a number, a word with a meaning, a unit, a date, or a mistake."""
