"""The feature selectors of the papers, and the metrics that go with one of them."""
