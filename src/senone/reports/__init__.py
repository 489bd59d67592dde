"""Experiments for people: sweep tables and plots, the HTML report, and Graphviz trees."""
