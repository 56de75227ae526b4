"""Gauss rules, polynomial chaos and statistics for uncertain parameters."""
