"""From a final state to what is measured."""
