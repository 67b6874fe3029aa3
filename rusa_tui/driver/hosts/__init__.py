"""One loop for each host: connect, launch, poll and collect."""
