"""The Monte Carlo engine: definitions, designs, the runner, the store and summaries."""
