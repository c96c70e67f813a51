"""From the rows of any table format to named columns of numbers, levels or positions."""
