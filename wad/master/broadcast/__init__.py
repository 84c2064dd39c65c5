"""From estimates to a message for every second, with the alerts and the check of what was sent."""
