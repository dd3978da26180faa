"""What each hypothesis refuses, and what it warns of."""
