"""Tables of labelled features, and honest measurement on them."""
