"""The papers' cleaning, features and smoothing, as scikit-learn transformers."""
