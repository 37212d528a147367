"""Other projects' stagers, as second opinions. Each runs from its own installed package."""
