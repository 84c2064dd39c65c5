"""What is measured of a user: errors, availability, protection levels over an area, and δv."""
