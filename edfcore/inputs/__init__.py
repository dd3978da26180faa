"""From a user's container to one table, from that to its columns' roles, and on to the samples."""
