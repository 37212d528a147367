"""Recording a night, resuming it, and joining recordings that belong to one."""
