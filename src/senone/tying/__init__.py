"""Statistics, questions, distances and decision trees."""
