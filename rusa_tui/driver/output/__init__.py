"""Reading KPIs and progress from a job's files."""
