"""The sets that are named, their effects and their kinds."""
