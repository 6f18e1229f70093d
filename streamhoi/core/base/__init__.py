"""Settings, durations, errors and the format of saved state. It imports nothing of ours."""
