"""What is measured while the steps are taken."""
