"""What a master station saves for a later start, and the file that holds it."""
