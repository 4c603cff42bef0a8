"""What the algorithms share: parameters, the input, sizes and statistics, and the output."""
