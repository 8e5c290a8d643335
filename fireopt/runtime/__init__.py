"""What a running method uses beside its budget: threads, deadlines, memory and the incumbent."""
