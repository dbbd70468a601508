"""How fast the service answers, each figure beside a yardstick measured in the same run."""
