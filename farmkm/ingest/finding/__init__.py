"""From what a user names to open files: folders, buckets and archives."""
