"""From audio to what a listener would say is in it."""
