"""Boolean circuits over batches of states. Nothing here knows what a system is."""
