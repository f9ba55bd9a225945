"""From totals to tables and verdicts."""
