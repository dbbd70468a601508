"""From a `Dataset` to a trained model. Start reading at `full_fit`."""
