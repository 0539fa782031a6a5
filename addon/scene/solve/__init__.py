"""From a wanted world transform to channel values and keys."""
