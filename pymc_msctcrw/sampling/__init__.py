"""`sample`: `pm.sample`, set up for long chains of cheap cycles."""
