"""Tables of labelled features, cross-validation splits, and metrics."""
