"""The shared data: cases, device capabilities and observations."""
