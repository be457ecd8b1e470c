"""What the commands read: a stream of rows, a table to fit, a factor, or a matrix to factor."""
