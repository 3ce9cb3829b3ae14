"""What users ask beyond the checks: why a solve failed, and what a solution leaves undetermined."""
