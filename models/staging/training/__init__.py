"""Trains and evaluates the shipped stager."""
