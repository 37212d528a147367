"""Third-party stagers. Each runs from its own installed package."""
