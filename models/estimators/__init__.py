"""The classifiers of the papers. Standardise features before giving them to any of these."""
