"""What is to be solved, whatever the method: the data, the conditions and Hooke's law."""
