"""From one strategy to its laws and its profit. No I/O."""
