"""Classifiers that users train on tables of their own: fitting, saving and running them."""
