"""The types of result that the models produce and the views show."""
