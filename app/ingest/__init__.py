"""Files in, batches of ratings or items out; and the writers of exports."""
