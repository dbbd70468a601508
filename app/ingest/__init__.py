"""Files in, batches of ratings, events or items out; and the writers of exports."""
