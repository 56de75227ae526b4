"""Small, general mathematics."""
