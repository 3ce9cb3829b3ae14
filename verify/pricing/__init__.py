"""The range of each constraint's shadow price."""
