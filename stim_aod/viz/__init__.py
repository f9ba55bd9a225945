"""Pictures of schedules and plots of results."""
