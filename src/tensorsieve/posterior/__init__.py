"""From draws to answers, and the saved format."""
