"""What each release offered, computed and saved, and the code that holds the current one to it."""
